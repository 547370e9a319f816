// What the player's parts tell each other. The Go packages play and parts define the first half too.

/** song.json: the songs that a site comes with. It has none for a page that takes a dropped file. */
export interface Manifest {
  songs: Entry[];
}

export interface Entry extends Source {
  id: string; // names the song in a link
  title: string;
  artist?: string;
  seconds?: number;
  cover?: string; // an address
}

/** Where a song's files are. */
export interface Source {
  audio: Link | Blob;
  stream?: Link | Blob; // if that is not inside the audio
  waveforms?: string; // the address of Levels[part][stem]
  native?: string; // the address under which the server answers requests
  nativeOnly?: boolean; // a browser would be too slow
  problem?: string; // why there is nothing to play
}

export interface Link {
  address: string;
  name: string;
  lasting?: boolean; // the address never has other bytes
}

export interface Stem {
  name: string;
  channels: number;
  // Those of its own file. It is played at the song's rate and length.
  sampleRate: number;
  frames: number;
}

/** What is known so far of a file's damage. */
export interface Loss {
  damage: string; // in words, or empty
  estimated?: Span[]; // where the stems are only estimated, and each may hold some of another
}

export interface Song extends Loss {
  title: string;
  artist: string;
  coverType: string; // a media type, or empty if there is no cover
  sampleRate: number;
  channels: number;
  frames: number;
  stems: Stem[];
  chapters?: { title: string; start: number }[] | null; // in seconds
  bounds: number[]; // part i is the frames from bounds[i] up to bounds[i + 1]
}

/** How the file differs from the sum of the stems. */
export interface Alignment {
  delay: number; // by how many frames it is later
  gain: number; // the factor that brings the stems to its level
}

/** One stem's waveform over one part, in columns of equal length and thousandths of full scale. */
export interface Levels {
  peak: number[];
  rms: number[];
}

/** One channel after another, and for stems, one stem after another. */
export type Samples = Float32Array<ArrayBuffer>;

/** What the Go decoder answers, in a worker or in the server. */
export type Request =
  | { method: "song" } // a Song
  | { method: "align" } // an Alignment
  | { method: "cover" } // an image file
  | { method: "tags"; speed: number } // chunks for a WAV file
  | { method: "mixture"; part: number; delay: number } // Samples
  | { method: "stems"; part: number } // Samples
  | { method: "files"; part: number } // Samples, each stem at its own rate
  | { method: "levels"; part: number }; // Levels for each stem

/** A file that a worker reads through the page. */
export interface FileInfo {
  name: string;
  size: number;
}

export type ToWorker =
  | { program: WebAssembly.Module; files: FileInfo[] } // the audio, and the stream if it is apart
  | { request: Request }
  | { reply: Uint8Array<ArrayBuffer> | Samples[] | null };

export type FromWorker =
  | { result: Uint8Array<ArrayBuffer>; loss: Loss }
  | { error: string }
  | { read: number; block: number } // a block of the file with that index
  | { decode: Uint8Array<ArrayBuffer>; sampleRate: number };

/** Frames from start up to, but without, end. */
export interface Span {
  start: number;
  end: number;
}

/** All that decides what is heard. */
export interface Settings {
  gains: number[]; // a factor for each stem, which is 0 if it is muted
  pans: number[]; // for each stem, from −1 at the left to 1
  level: number; // the gain of the Alignment
  estimated?: Span[]; // those of the Loss
  volume: number; // a factor
  speed: number; // a factor
  key: number; // semitones
  loop: Span | null;
  playing: boolean;
}

export type Signal = "stems" | "mixture";

/** To the renderer, on the audio thread. */
export type Command =
  | { settings: Settings }
  | { seek: number; serial: number } // reports carry the serial of the last seek
  | { signal: Signal; part: number; samples: Samples | null } // null takes the part back
  | { flush: true } // drop what is rendered and has not sounded
  | { close: true };

/** From the renderer. */
export interface Report {
  serial: number;
  position: number;
  state: "sounding" | "silent" | "ended";
}

/** The left and the right channel. */
export type Stereo = [Float32Array, Float32Array];
