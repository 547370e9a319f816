import { partFrames } from "../decode/parts.js";

/** @import { Samples, Song } from "../types.js" */

/**
 * @typedef {object} Listener
 * @property {(part: number, samples: Samples | null) => void} changed a part has come, or is no longer kept
 * @property {() => void} settled a decode has ended, well or not
 */

/** Decodes the parts that are about to be played, of the mixture or of the stems. */
export class Lookahead {
  /** @type {Set<number>} the least recently wanted first */
  ready = new Set();
  /** @type {Map<number, unknown>} the parts that cannot be decoded, and why */
  failed = new Map();
  /** @type {Set<number>} */
  #decoding = new Set();

  /**
   * @param {Song} song
   * @param {number} keptFrames parts that have been played stay, for loops and short seeks, until all have so many
   * @param {(part: number) => Promise<Samples>} decode
   * @param {Listener} listener
   */
  constructor(song, keptFrames, decode, listener) {
    this.song = song;
    this.keptFrames = keptFrames;
    this.decode = decode;
    this.listener = listener;
  }

  /** @param {number[]} parts in the order in which they will be played */
  want(parts) {
    for (const part of parts) if (this.ready.delete(part)) this.ready.add(part);
    this.#evict(parts);
    const next = parts.find((part) => !this.ready.has(part) && !this.failed.has(part));
    if (next === undefined || this.#decoding.has(next)) return;
    // Parts decode fastest one after another. Only a seek is worth starting a second.
    const sought = parts.indexOf(next) <= 1 && !this.#decoding.has(next - 1);
    if (this.#decoding.size < (sought ? 2 : 1)) this.#load(next);
  }

  /** @param {number} part */
  async #load(part) {
    this.#decoding.add(part);
    try {
      const samples = await this.decode(part);
      this.ready.add(part);
      this.listener.changed(part, samples);
    } catch (error) {
      this.failed.set(part, error);
    }
    this.#decoding.delete(part);
    this.listener.settled();
  }

  /** @param {number[]} wanted */
  #evict(wanted) {
    let frames = 0;
    for (const part of this.ready) frames += partFrames(this.song, part);
    for (const part of this.ready) {
      if (frames <= this.keptFrames || wanted.includes(part)) return;
      this.ready.delete(part);
      this.listener.changed(part, null);
      frames -= partFrames(this.song, part);
    }
  }
}
