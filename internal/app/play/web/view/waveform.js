import { partAt, partCount } from "../decode/parts.js";
import { find } from "./dom.js";

/** @import { Decoder } from "../decode/decoder.js" */
/** @import { Levels, Song } from "../types.js" */

/** Waveforms show this power of the amplitude, so that quiet stems can still be read. */
export const COMPRESSION = 0.6;

/** One stem's waveform, which grows part by part. */
export class Waveform {
  /** The tallest column so far. */
  height = 0;
  #paths = { ground: "", peak: "", rms: "" };

  /** @param {Song} song @param {SVGSVGElement} image */
  constructor(song, image) {
    this.song = song;
    this.image = image;
  }

  /** @param {number} part @param {Levels} levels */
  add(part, levels) {
    const [left, right] = [part, part + 1].map((bound) => (1000 * this.song.bounds[bound]) / this.song.frames);
    for (const kind of /** @type {const} */ (["peak", "rms"])) {
      const heights = levels[kind].map((level) => level ** COMPRESSION);
      const x = (/** @type {number} */ i) => (left + ((right - left) * (i + 0.5)) / heights.length).toFixed(2);
      const outline = (/** @type {number} */ sign) => {
        const y = heights.map((height) => (sign * height).toFixed(1));
        return [`${left},${y[0]}`, ...y.map((height, i) => `${x(i)},${height}`), `${right},${y.at(-1)}`];
      };
      this.#paths[kind] += `M${[...outline(1), ...outline(-1).reverse()].join(" ")}Z`;
      this.height = Math.max(this.height, ...heights);
    }
    this.#paths.ground += `M${left},-999H${right}V999H${left}Z`;
  }

  /** @param {number} height the tallest column of any stem */
  paint(height) {
    const half = 1.1 * Math.max(height, 1);
    this.image.setAttribute("viewBox", `0 ${-half} 1000 ${2 * half}`);
    for (const [layer, path] of Object.entries(this.#paths))
      find(this.image, `.${layer}`, SVGPathElement).setAttribute("d", path);
  }
}

/**
 * Draws all of a song. Where that takes decoding, what is about to be heard comes first.
 * @param {Decoder} decoder
 * @param {Waveform[]} waveforms
 * @param {() => Promise<number>} spareTime waits until the processor is free, and returns the playhead's frame
 */
export async function drawWaveforms(decoder, waveforms, spareTime) {
  const missing = Array.from({ length: partCount(decoder.song) }, (_, part) => part);
  while (missing.length > 0) {
    const playing = decoder.hasWaveforms ? 0 : partAt(decoder.song, await spareTime());
    const next = missing.findIndex((part) => part >= playing);
    const [part] = missing.splice(Math.max(next, 0), 1);
    for (const [i, levels] of (await decoder.levels(part)).entries()) waveforms[i].add(part, levels);
    if (decoder.hasWaveforms && missing.length > 0) continue;
    const height = Math.max(...waveforms.map((waveform) => waveform.height));
    for (const waveform of waveforms) waveform.paint(height);
  }
}
