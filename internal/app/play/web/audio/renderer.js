import { Limiter } from "./limiter.js";
import { isAtRest, isStretched } from "./matrix.js";
import { Mixdown } from "./mixdown.js";
import { BLOCK, newBlock, SILENCE, splice } from "./splice.js";

/** @import { Settings, Song, Stereo } from "../types.js" */
/** @import { Stretcher } from "./stretcher.js" */

/** Playing starts once so many seconds are decoded: about the time that the next part takes. */
const HEAD_START = 0.5;
/** Each time that the stems run out it waits for more, up to this, so that a slow device does not stutter. */
const LONGEST_HEAD_START = 6;
/** It stops while there are still frames to fade out. */
const RESERVE = 6 * BLOCK;
/** A mix that is louder than the song is held under this, which leaves room for peaks between the samples. */
const BOOSTED_CEILING = 0.94;

/**
 * Makes what is heard, a block at a time: for the loudspeakers, and for a saved mix.
 *
 *     decoded parts ─ Mixdown ─ Stretcher, unless speed and key are the song's ─ Limiter ─ block
 *
 * Where the parts that the mix needs are missing, it is silent and its position waits.
 */
export class Renderer {
  /** The frame of the song that the next block starts with. */
  position = 0;
  sounding = false;
  /** @type {Stretcher | undefined} */
  stretcher;

  #headStart = HEAD_START;
  /** How the sound would have gone on after a stop. The next block fades it out. */
  #tail = newBlock();
  #hasTail = false;

  /** @param {Song} song @param {Settings} settings @param {"loudspeakers" | "file"} target */
  constructor(song, settings, target) {
    this.song = song;
    this.isLive = target === "loudspeakers";
    this.mixdown = new Mixdown(song, settings);
    this.limiter = new Limiter(song.sampleRate);
  }

  get settings() {
    return this.mixdown.settings;
  }

  get ended() {
    const fade = this.#fadesEnds ? 2 * BLOCK * this.settings.speed : 0;
    return this.position + fade >= this.song.frames && !this.settings.loop;
  }

  /** A remix may be loud where the song starts or ends, and would click there. A file keeps every sample. */
  get #fadesEnds() {
    return this.isLive && (!isAtRest(this.settings) || isStretched(this.settings));
  }

  /** @param {Settings} settings */
  set(settings) {
    const old = this.settings;
    const silences = settings.gains.some((gain, i) => gain === 0 && old.gains[i] > 0);
    if (
      !settings.playing ||
      settings.loop?.start !== old.loop?.start ||
      settings.loop?.end !== old.loop?.end ||
      isStretched(settings) !== isStretched(old) ||
      (isStretched(old) && silences) // the stretcher holds a fifth of a second of the stem
    ) {
      this.#stop();
    }
    this.mixdown.set(settings);
  }

  /** @param {number} position */
  seek(position) {
    this.#stop();
    this.position = position;
    this.#headStart = HEAD_START;
  }

  /** Drops the sound that is under way, as it was mixed before an interruption of any length. */
  flush() {
    this.#stop();
    this.#hasTail = false;
    this.limiter.clear();
  }

  /** @param {Stereo} block */
  render(block) {
    if (this.sounding && (this.ended || !this.mixdown.has(this.mixdown.position, RESERVE))) {
      this.#stop();
      this.#headStart = Math.min(3 * this.#headStart, LONGEST_HEAD_START);
    }
    const starts = !this.sounding && this.#start();
    if (this.sounding) this.#read(block);
    else for (const channel of block) channel.fill(0);
    if (this.#hasTail) splice(this.#tail, block);
    else if (starts && (this.position > 0 || this.#fadesEnds)) splice(SILENCE, block);
    this.#hasTail = false;
    if (this.sounding) this.#advance();

    const { gains, pans } = this.settings;
    const boosted = gains.some((gain) => gain > 1) || pans.some(Boolean) || isStretched(this.settings);
    // A file of floats cannot clip, so it keeps the peaks that the song itself has.
    this.limiter.process(block, boosted ? BOOSTED_CEILING : this.isLive ? 1 : Number.POSITIVE_INFINITY);
  }

  /** Starts to sound, if it should and can. */
  #start() {
    const { playing, speed, loop } = this.settings;
    if (loop && (this.position < loop.start || this.position >= loop.end)) this.position = loop.start;
    if (!playing || this.ended || (isStretched(this.settings) && !this.stretcher)) return false;
    const position = Math.round(this.position);
    if (!this.mixdown.has(position, this.#headStart * Math.max(speed, 1) * this.song.sampleRate)) return false;
    if (isStretched(this.settings)) this.stretcher?.restart(this.mixdown, position);
    else this.mixdown.restart(position);
    this.sounding = true;
    return true;
  }

  #stop() {
    if (!this.sounding) return;
    this.#read(this.#tail);
    this.sounding = false;
    this.#hasTail = true;
  }

  /** @param {Stereo} block */
  #read(block) {
    if (isStretched(this.settings)) this.stretcher?.read(this.mixdown, block);
    else this.mixdown.read(block, BLOCK);
  }

  #advance() {
    const { speed, loop } = this.settings;
    this.position += speed * BLOCK;
    if (loop && this.position >= loop.end) this.position -= loop.end - loop.start;
  }
}
