/** A song that `csiss pack` has made, opened by {@link open}. */
export interface Song {
  readonly title: string;
  /** Empty if the file names none. */
  readonly artist: string;
  /** The stems' names. */
  readonly stems: string[];
  /** The song's named sections. Times are in seconds. */
  readonly chapters: { title: string; start: number; end: number }[];
  /** In seconds. */
  readonly duration: number;
  readonly sampleRate: number;
  /**
   * Decodes a range of the song, by default all of it. Times are in seconds.
   * @returns a buffer for each stem, in the order of {@link stems}
   */
  decode(from?: number, to?: number): Promise<AudioBuffer[]>;
  /** Stops the song's download and frees its workers. */
  close(): void;
}

/** Opens a song by its address, or from a Blob or File. */
export function open(source: string | URL | Blob): Promise<Song>;

/**
 * `<csiss-player src="song.opus">`: a mixer for the stems of one song.
 *
 * It fires `load`, `error`, `play`, `pause`, `ended` and `mixchange`.
 */
export class CsissPlayer extends HTMLElement {
  /** The song's address. For a File, give the address that `URL.createObjectURL` makes. */
  src: string;
  /** The faders, pans, mutes, loop, speed and key, as text such as `mute=vocals&speed=80`. */
  mix: string;
  /** The playhead, in seconds of the song. Set it to seek. */
  currentTime: number;
  /** In seconds, and NaN until the song has opened. */
  readonly duration: number;
  readonly paused: boolean;
  /** Plays, as soon as the song has opened. */
  play(): void;
  pause(): void;
  /** Acts on a key as if the player had the focus. A page with one player can pass it all its keys. */
  pressKey(event: KeyboardEvent): void;
}

declare global {
  interface HTMLElementTagNameMap {
    "csiss-player": CsissPlayer;
  }
}
