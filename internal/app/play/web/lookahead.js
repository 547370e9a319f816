import { discard } from "./memory.js";
import { partFrames, split } from "./parts.js";

/** @import { Samples, Song } from "./types.js" */

/** Parts that have been played are kept, for loops and short seeks, until all together last this long. */
const KEPT_SECONDS = 12;

/** Decodes the parts that are about to be played, of the mixture or of the stems. */
export class Lookahead {
  /** @type {Map<number, AudioBuffer[]>} the oldest first */
  #ready = new Map();
  /** @type {Set<number>} */
  #decoding = new Set();
  /** @type {Set<number>} the parts that cannot be decoded */
  failed = new Set();

  /**
   * @param {Song} song
   * @param {{channels: number}[]} signals what decode returns
   * @param {(part: number) => Promise<Samples>} decode
   * @param {{arrived(): void, failed(error: unknown): void}} listener
   */
  constructor(song, signals, decode, listener) {
    this.song = song;
    this.signals = signals;
    this.decode = decode;
    this.listener = listener;
  }

  /** Returns a buffer for each signal, if the part is ready. @param {number} part */
  get(part) {
    return this.#ready.get(part);
  }

  /** @param {number[]} parts in the order in which they will be played */
  want(parts) {
    this.#evict(parts);
    const next = parts.find((part) => !this.#ready.has(part) && !this.failed.has(part));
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
      discard(2 * samples.byteLength); // these, and the part that they will push out
      const signals = split(samples, this.signals, partFrames(this.song, part));
      this.#ready.set(
        part,
        signals.map((channels) => toBuffer(channels, this.song.sampleRate)),
      );
    } catch (error) {
      this.failed.add(part);
      this.listener.failed(error);
    }
    this.#decoding.delete(part);
    this.listener.arrived();
  }

  /** @param {number[]} wanted */
  #evict(wanted) {
    let frames = 0;
    for (const part of this.#ready.keys()) frames += partFrames(this.song, part);
    for (const part of this.#ready.keys()) {
      if (frames <= KEPT_SECONDS * this.song.sampleRate) return;
      if (wanted.includes(part)) continue;
      this.#ready.delete(part);
      frames -= partFrames(this.song, part);
    }
  }
}

/** @param {Samples[]} channels @param {number} sampleRate */
function toBuffer(channels, sampleRate) {
  const buffer = new AudioBuffer({ numberOfChannels: channels.length, length: channels[0].length, sampleRate });
  for (const [c, samples] of channels.entries()) buffer.copyToChannel(samples, c);
  return buffer;
}
