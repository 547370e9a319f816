import load from "signalsmith-stretch";
import { BLOCK, SILENCE, splice } from "./splice.js";

/** @import { StretchModule } from "signalsmith-stretch" */
/** @import { Stereo } from "../types.js" */
/** @import { Mixdown } from "./mixdown.js" */

/** The library's default preset analyses 120 ms every 30 ms. */
const INTERVAL_SECONDS = 0.03;
const OVERLAP = 4;
/** Above this, the spectrum is moved rather than scaled, which keeps a voice's timbre. */
const TONALITY_HZ = 8000;

/** Changes the speed and the key of a mix, by Signalsmith Stretch. */
export class Stretcher {
  /** The fraction of an input frame that is owed. */
  #owed = 0;

  /** @param {number} sampleRate */
  static async create(sampleRate) {
    return new Stretcher(await load(), sampleRate);
  }

  /** @param {StretchModule} library @param {number} sampleRate */
  constructor(library, sampleRate) {
    this.library = library;
    this.sampleRate = sampleRate;
    // It is even, so that half speed is exactly that: any slower, and the library smears the phases.
    const interval = 2 * Math.round((INTERVAL_SECONDS * sampleRate) / 2);
    library._configure(2, OVERLAP * interval, interval, true);
    const frames = 2 * Math.max(library._inputLatency(), BLOCK);
    const address = library._setBuffers(2, frames);
    // Its memory never grows, so these stay valid.
    const buffer = (/** @type {number} */ i) =>
      new Float32Array(library.HEAP8.buffer, address + 4 * frames * i, frames);
    /** @type {Stereo} */
    this.input = [buffer(0), buffer(1)];
    /** @type {Stereo} */
    this.output = [buffer(2), buffer(3)];

    // A browser compiles each function when it is first called, which would stall the sound at the first change of speed.
    for (const channel of this.input) channel.fill(0.5, 0, BLOCK);
    library._setTransposeSemitones(1, 0);
    library._seek(frames, 1);
    for (let pass = 0; pass < 3; pass++) library._process(frames, frames);
  }

  /** Forgets all earlier sound, and reads so far ahead that the next block is that of a position.
   * @param {Mixdown} mixdown @param {number} position */
  restart(mixdown, position) {
    const { library } = this;
    const ahead = library._inputLatency();
    // Its first window reaches back as far as ahead.
    const behind = position >= ahead && mixdown.has(position - ahead, ahead) ? ahead : 0;
    mixdown.restart(position - behind);
    mixdown.read(this.input, behind + ahead);
    splice(SILENCE, this.input); // it would smear an abrupt start into a hiss
    library._reset();
    library._seek(behind + ahead, mixdown.settings.speed);
    for (let rest = library._outputLatency(); rest > 0; rest -= BLOCK) this.#process(mixdown, Math.min(rest, BLOCK));
  }

  /** @param {Mixdown} mixdown @param {Stereo} block */
  read(mixdown, block) {
    this.#process(mixdown, BLOCK);
    for (let c = 0; c < 2; c++) block[c].set(this.output[c].subarray(0, BLOCK));
  }

  /** @param {Mixdown} mixdown @param {number} frames of output */
  #process(mixdown, frames) {
    const { speed, key } = mixdown.settings;
    this.#owed += speed * frames;
    const taken = Math.floor(this.#owed);
    this.#owed -= taken;
    mixdown.read(this.input, taken);
    this.library._setTransposeSemitones(key, TONALITY_HZ / this.sampleRate);
    this.library._process(taken, frames);
  }
}
