import { partAt, partFrames, partsAhead } from "../decode/parts.js";
import { isAtRest, isStretched, mixtureFactors, stemFactors } from "./matrix.js";
import { BLOCK, mirror, newBlock, splice } from "./splice.js";

/** @import { Samples, Settings, Signal, Song, Stereo } from "../types.js" */

/** A fader's move takes so many frames, against clicks. */
const GLIDE = 2 * BLOCK;

/**
 * Reads the song in order, round its loop, and mixes it to stereo.
 *
 * All that it gives is a sum of decoded channels, each times a factor. A muted stem's factor is zero,
 * and so then is the mixture's, which stands in for late stems. No timing can let a muted stem through.
 */
export class Mixdown {
  /** @type {Record<Signal, Map<number, Samples>>} the parts that have been decoded */
  parts = { stems: new Map(), mixture: new Map() };
  /** The next frame of the song to be mixed. */
  position = 0;

  #gliding = 0;
  #block = newBlock();
  #beyond = newBlock();
  /** The block's frames from #taken up to #filled have not been read yet. */
  #taken = 0;
  #filled = 0;

  /** @param {Song} song @param {Settings} settings */
  constructor(song, settings) {
    this.song = song;
    this.settings = settings;
    this.factors = this.targets = this.#factorsOf(settings);
  }

  /** @param {Settings} settings */
  set(settings) {
    this.settings = settings;
    this.targets = this.#factorsOf(settings);
    this.#gliding = GLIDE;
  }

  /** Goes to a frame, with the faders already where they are set. @param {number} position */
  restart(position) {
    this.position = position;
    this.factors = this.targets;
    this.#taken = this.#filled = this.#gliding = 0;
  }

  /** Whether the mix can be made of so many frames from a position on. @param {number} position @param {number} frames */
  has(position, frames) {
    const { stems, mixture } = this.parts;
    return partsAhead(this.song, position, this.settings.loop, frames).every(
      (part) => stems.has(part) || (mixture.has(part) && isAtRest(this.settings)),
    );
  }

  /** Fills the first frames of an output. What is not decoded, or lies past the end, is silent.
   * @param {Stereo} output @param {number} frames */
  read(output, frames) {
    for (let done = 0; done < frames; ) {
      if (this.#taken === this.#filled) this.#refill();
      const count = Math.min(frames - done, this.#filled - this.#taken);
      for (let c = 0; c < 2; c++) output[c].set(this.#block[c].subarray(this.#taken, this.#taken + count), done);
      this.#taken += count;
      done += count;
    }
  }

  /** @param {Settings} settings @returns {Record<Signal, number[]>} */
  #factorsOf(settings) {
    return { stems: stemFactors(this.song, settings), mixture: mixtureFactors(this.song, settings) };
  }

  #refill() {
    const { loop } = this.settings;
    const wraps = loop !== null && this.position >= loop.end;
    if (wraps) {
      this.#mixBeyond(this.position);
      this.position = loop.start;
    }
    const frames = loop ? Math.min(BLOCK, loop.end - this.position) : BLOCK;
    const next = this.#glide(frames);
    this.#mix(this.#block, this.position, frames, next);
    this.#hideEstimates();
    if (wraps) splice(this.#beyond, this.#block);
    if (!loop && isStretched(this.settings)) this.#fadeEnd();
    this.factors = next;
    this.position += frames;
    [this.#taken, this.#filled] = [0, frames];
  }

  /** Where a file is damaged, no stem is sure to be free of a muted one. The spans have room to fade in. */
  #hideEstimates() {
    const { estimated, gains } = this.settings;
    const span =
      gains.includes(0) && estimated?.find(({ start, end }) => this.position >= start && this.position < end);
    if (!span) return;
    for (let t = 0; t < BLOCK; t++) {
      const depth = Math.min(this.position + t - span.start - BLOCK, span.end - this.position - t);
      for (const channel of this.#block) channel[t] *= Math.min(Math.max(1 - depth / BLOCK, 0), 1);
    }
  }

  /** The stretcher would smear an abrupt end of the song into a hiss. */
  #fadeEnd() {
    const rest = this.song.frames - this.position;
    for (let t = Math.max(rest - BLOCK, 0); t < BLOCK; t++) {
      for (const channel of this.#block) channel[t] *= Math.sin((Math.PI / 2) * ((rest - t) / BLOCK)) ** 2;
    }
  }

  /** Mixes what follows a loop's end, to fade out under its start. Where nothing is known
   * to follow, the last frames do so backwards. @param {number} end */
  #mixBeyond(end) {
    const follows = end + BLOCK <= this.song.frames && [end, end + BLOCK - 1].every((frame) => this.#hasStems(frame));
    this.#mix(this.#beyond, follows ? end : end - BLOCK, BLOCK, this.factors);
    if (!follows) for (const channel of this.#beyond) mirror(channel);
  }

  /** @param {number} frame */
  #hasStems(frame) {
    return this.parts.stems.has(partAt(this.song, frame));
  }

  /** Returns the factors as they will be some frames on. @param {number} frames */
  #glide(frames) {
    const share = frames / this.#gliding;
    this.#gliding = Math.max(this.#gliding - frames, 0);
    if (this.#gliding === 0) return this.targets;
    const step = (/** @type {Signal} */ signal) =>
      this.factors[signal].map((factor, i) => factor + share * (this.targets[signal][i] - factor));
    return { stems: step("stems"), mixture: step("mixture") };
  }

  /** @param {Stereo} output @param {number} start @param {number} frames @param {Record<Signal, number[]>} next */
  #mix(output, start, frames, next) {
    const { song } = this;
    for (const channel of output) channel.fill(0);
    for (let part = partAt(song, start); song.bounds[part] < Math.min(start + frames, song.frames); part++) {
      const signal = this.parts.stems.has(part) ? "stems" : "mixture";
      const samples = this.parts[signal].get(part);
      if (!samples) continue;
      const [first, end] = [Math.max(song.bounds[part] - start, 0), Math.min(song.bounds[part + 1] - start, frames)];
      const factors = this.factors[signal];
      for (let i = 0; i < factors.length; i++) {
        const factor = factors[i];
        const slope = (next[signal][i] - factor) / frames;
        if (factor === 0 && slope === 0) continue;
        const side = output[i & 1];
        const offset = (i >> 1) * partFrames(song, part) + start - song.bounds[part];
        for (let t = first; t < end; t++) side[t] += (factor + slope * t) * samples[offset + t];
      }
    }
  }
}
