// What the page gets from Go. The packages play and parts define the same.

/** song.json: the song that a site comes with. It is empty for a page that takes a dropped file. */
export interface Manifest {
  audio?: Link;
  stream?: Link; // if that is not inside the audio
  problem?: string; // why there is nothing to play
  native?: "offered" | "required"; // decoding by the server
  levels?: Levels[][]; // [part][stem]
}

export interface Link {
  address: string;
  name: string;
}

export interface Stem {
  name: string;
  channels: number;
}

export interface Song {
  title: string;
  artist: string;
  cover: string; // a data URL, or empty
  sampleRate: number;
  channels: number;
  frames: number;
  stems: Stem[];
  bounds: number[]; // part i is the frames from bounds[i] up to bounds[i + 1]
  damage: string; // what the file has lost, or empty
}

/** One stem's waveform over one part, in columns of equal length and thousandths of full scale. */
export interface Levels {
  peak: number[];
  rms: number[];
}

/** Samples come as one channel after another, and for stems, one stem after another. */
export interface Decoder {
  song: Song;
  align(): Promise<number>; // by how many frames the file is later than the stems
  mixture(part: number, delay: number): Promise<Samples>;
  stems(part: number): Promise<Samples>;
  levels(part: number): Promise<Levels[]>;
  close(): void;
}

export type Samples = Float32Array<ArrayBuffer>;

/** Frames from start up to, but without, end. */
export interface Span {
  start: number;
  end: number;
}

/** What the Go program in a worker offers. Each result is JSON or samples, as bytes. */
export type Request =
  | { method: "open"; audio: File; stream: File }
  | { method: "align" }
  | { method: "mixture"; part: number; delay: number }
  | { method: "stems" | "levels"; part: number };

export type ToWorker = { program: WebAssembly.Module } | { request: Request } | { excerpt: Samples[] | null };

export type FromWorker =
  { result: Uint8Array<ArrayBuffer> } | { error: string } | { decode: Uint8Array<ArrayBuffer>; sampleRate: number };
