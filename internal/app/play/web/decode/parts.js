// A song is decoded in parts of some seconds.

/** @import { Song, Span } from "../types.js" */

/** @param {Song} song */
export const partCount = (song) => song.bounds.length - 1;

/** @param {Song} song @param {number} part */
export const partFrames = (song, part) => song.bounds[part + 1] - song.bounds[part];

/** @param {Song} song @param {number} frame */
export const partAt = (song, frame) => song.bounds.findLastIndex((start) => start <= frame);

/**
 * Returns the parts that hold the next frames to be played, in order.
 * @param {Song} song
 * @param {number} position
 * @param {Span | null} loop
 * @param {number} frames
 */
export function partsAhead(song, position, loop, frames) {
  /** @type {number[]} */
  const parts = [];
  let rest = frames;
  for (const span of [{ start: position, end: loop?.end ?? song.frames }, loop]) {
    if (!span || span.start >= span.end || rest <= 0) continue;
    const end = Math.min(span.start + rest, span.end);
    for (let part = partAt(song, span.start); song.bounds[part] < end; part++) {
      if (!parts.includes(part)) parts.push(part);
    }
    rest -= end - span.start;
  }
  return parts;
}
