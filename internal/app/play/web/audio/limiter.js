import { BLOCK, newBlock } from "./splice.js";

/** @import { Stereo } from "../types.js" */

/** The gain holds for longer than the period of any bass note, so that it does not distort one. */
const HOLD_SECONDS = 0.1;
const RELEASE_DB_PER_SECOND = 6;

/** Turns the sound down just before it would pass a ceiling, and otherwise leaves it exactly as it is.
 * To see peaks coming, it delays the sound by one block. */
export class Limiter {
  #delayed = newBlock();
  /** The greatest gain that the delayed block can take. */
  #allowed = 1;
  #gain = 1;
  #holding = 0;

  /** @param {number} sampleRate */
  constructor(sampleRate) {
    this.hold = (HOLD_SECONDS * sampleRate) / BLOCK;
    this.release = 10 ** ((RELEASE_DB_PER_SECOND * BLOCK) / sampleRate / 20);
  }

  clear() {
    for (const channel of this.#delayed) channel.fill(0);
  }

  /** Takes a block, and puts the one before it in its place. @param {Stereo} block @param {number} ceiling */
  process(block, ceiling) {
    let peak = 0;
    for (const channel of block) for (let t = 0; t < BLOCK; t++) peak = Math.max(peak, Math.abs(channel[t]));
    const allowed = Math.min(ceiling / peak, 1);
    this.#holding = allowed < this.#gain * this.release ? this.hold : this.#holding - 1;
    const gain = Math.min(this.#holding > 0 ? this.#gain : this.#gain * this.release, this.#allowed, allowed);
    const slope = (gain - this.#gain) / BLOCK;
    for (let c = 0; c < 2; c++) {
      const [channel, delayed] = [block[c], this.#delayed[c]];
      for (let t = 0; t < BLOCK; t++) {
        const sample = delayed[t];
        delayed[t] = channel[t];
        channel[t] = (this.#gain + slope * t) * sample;
      }
    }
    [this.#gain, this.#allowed] = [gain, allowed];
  }
}
