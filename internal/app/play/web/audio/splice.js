/** @import { Stereo } from "../types.js" */

/** Sound is made in blocks of so many frames, and each cross-fade takes one: 5 ms at 48 kHz. */
export const BLOCK = 256;

/** @returns {Stereo} */
export const newBlock = () => [new Float32Array(BLOCK), new Float32Array(BLOCK)];

export const SILENCE = newBlock();

/**
 * Cross-fades from one block to another, in the place of the second. The level holds whether
 * the two are alike or unrelated: the curves are scaled by the correlation between them.
 * @param {Stereo} from @param {Stereo} to
 */
export function splice(from, to) {
  let [both, before, after] = [0, 0, 0];
  for (let c = 0; c < 2; c++) {
    for (let t = 0; t < BLOCK; t++) {
      both += from[c][t] * to[c][t];
      before += from[c][t] ** 2;
      after += to[c][t] ** 2;
    }
  }
  // Opposite signals cancel half way whatever is done, and must not be raised without bound.
  const correlation = Math.max(both / Math.sqrt(before * after) || 0, -0.75);
  for (let t = 0; t < BLOCK; t++) {
    const angle = (Math.PI / 2) * Math.sin((Math.PI / 2) * ((t + 0.5) / BLOCK)) ** 2;
    const [falling, rising] = [Math.cos(angle), Math.sin(angle)];
    const scale = 1 / Math.sqrt(1 + 2 * correlation * falling * rising);
    for (let c = 0; c < 2; c++) to[c][t] = scale * (falling * from[c][t] + rising * to[c][t]);
  }
}

/** Turns a channel of a block into what might follow it: itself backwards. For its first frames
 * it is also upside down, so that it joins on without a corner, which would click.
 * @param {Float32Array} channel */
export function mirror(channel) {
  const [last, turning] = [channel[BLOCK - 1], BLOCK / 4];
  channel.reverse().copyWithin(0, 1);
  for (let t = 0; t < turning; t++)
    channel[t] += 2 * (last - channel[t]) * Math.cos((Math.PI / 2) * (t / turning)) ** 2;
}
