// A song is decoded in parts of some seconds.

/** @import { Samples, Song } from "./types.js" */

/** @param {Song} song */
export const partCount = (song) => song.bounds.length - 1;

/** @param {Song} song @param {number} part */
export const partFrames = (song, part) => song.bounds[part + 1] - song.bounds[part];

/** @param {Song} song @param {number} frame */
export const partAt = (song, frame) => song.bounds.findLastIndex((start) => start <= frame);

/** Divides what a decoder gives for a part into [signal][channel].
 * @param {Samples} samples @param {{channels: number}[]} signals @param {number} frames */
export function split(samples, signals, frames) {
  let taken = 0;
  const next = () => samples.subarray(taken * frames, ++taken * frames);
  return signals.map(({ channels }) => Array.from({ length: channels }, next));
}
