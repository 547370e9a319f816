import { discard } from "../decode/memory.js";
import { partAt, partsAhead } from "../decode/parts.js";
import { Lookahead } from "./lookahead.js";
import { isAtRest } from "./matrix.js";

/** @import { Decoder } from "../decode/decoder.js" */
/** @import { Command, Report, Samples, Settings, Signal } from "../types.js" */
/** @import { Output } from "./output.js" */

// All in seconds of playing time. The first must be more than the renderer's longest head start.
const STEMS_AHEAD = 8;
const MIXTURE_AHEAD = 6.5;
/** With less than this decoded, other work waits. */
const HUNGRY = 6;
/** Stems that have been played are kept until all take this much. */
const KEPT_BYTES = 24e6;

/** Plays a song: it keeps the renderer supplied with decoded parts, and follows its position. */
export class Transport {
  /** The frame of the song that sounds now. */
  position = 0;
  /** Whether sound is being made. If not while playing, parts are awaited. */
  sounding = false;
  /** Called whenever there may be something new to show. */
  onchange = () => {};
  onended = () => {};

  /** Counts the seeks, so that reports from before the last can be told. */
  #serial = 0;
  #closed = false;

  /** @param {Decoder} decoder @param {Output} output */
  constructor(decoder, output) {
    const { song } = decoder;
    this.decoder = decoder;
    this.output = output;
    this.song = song;
    const each = (/** @type {number} */ value) => song.stems.map(() => value);
    /** @type {Settings} */
    this.settings = {
      gains: each(0),
      pans: each(0),
      level: 1,
      volume: 1,
      speed: 1,
      key: 0,
      loop: null,
      playing: false,
    };
    this.renderer = output.connect(song, this.settings, (message) => this.#receive(message));

    const channels = song.stems.reduce((sum, stem) => sum + stem.channels, 0);
    this.stems = this.#lookahead("stems", KEPT_BYTES / 4 / channels, (part) => decoder.stems(part));
    this.mixture = this.#lookahead("mixture", 0, (part) => decoder.mixture(part));
    output.context.addEventListener("statechange", () => this.#followContext(), { signal: decoder.network.signal });
  }

  get playing() {
    return this.settings.playing;
  }

  /** Whether a fader would be heard now. */
  get hasStems() {
    return this.stems.ready.has(partAt(this.song, this.position));
  }

  /** Why the stems that are about to be played cannot be decoded, if they cannot. */
  get failure() {
    return this.#ahead(HUNGRY)
      .map((part) => this.stems.failed.get(part))
      .find(Boolean);
  }

  /** Whether the stems are so little ahead that other work should wait. */
  get isHungry() {
    return !this.#ahead(HUNGRY).every((part) => this.stems.ready.has(part) || this.stems.failed.has(part));
  }

  play() {
    this.output.resume();
    this.stems.failed.clear();
    this.mixture.failed.clear();
    this.set({ playing: true });
  }

  pause() {
    this.set({ playing: false });
  }

  /** Goes to a frame, or to the start of the loop if the frame lies outside that. @param {number} frame */
  seek(frame) {
    const { loop } = this.settings;
    const inSong = Math.max(0, Math.min(Math.round(frame), this.song.frames - 1));
    this.position = loop && (inSong < loop.start || inSong >= loop.end) ? loop.start : inSong;
    this.sounding = false;
    this.#send({ seek: this.position, serial: ++this.#serial });
    this.#supply();
  }

  /** @param {Partial<Settings>} changes */
  set(changes) {
    this.settings = { ...this.settings, ...changes };
    this.#send({ settings: this.settings });
    const { loop } = this.settings;
    if (loop && (this.position < loop.start || this.position >= loop.end)) this.seek(loop.start);
    else this.#supply();
  }

  close() {
    for (const lookahead of [this.stems, this.mixture]) {
      for (const part of lookahead.ready) lookahead.listener.changed(part, null);
    }
    this.#send({ close: true });
    this.#closed = true;
  }

  /** @param {Command} command */
  #send(command) {
    if (!this.#closed) this.renderer.then((send) => send(command));
  }

  /** @param {Signal} signal @param {number} keptFrames @param {(part: number) => Promise<Samples>} decode */
  #lookahead(signal, keptFrames, decode) {
    return new Lookahead(this.song, keptFrames, decode, {
      changed: (part, samples) => {
        // Decoding finds these out, and the renderer must know them before it has the samples.
        const [level, { estimated }] = [this.decoder.alignment.gain, this.song];
        if (level !== this.settings.level || estimated !== this.settings.estimated) this.set({ level, estimated });
        this.#send({ signal, part, samples });
      },
      // A seek shortens the renderer's head start, which might otherwise reach a part that has failed.
      settled: () => (this.failure && !this.sounding ? this.seek(this.position) : this.#supply()),
    });
  }

  /** @param {number} seconds */
  #ahead(seconds) {
    const { speed, loop } = this.settings;
    return partsAhead(this.song, this.position, loop, seconds * Math.max(speed, 1) * this.song.sampleRate);
  }

  #supply() {
    if (this.#closed) return;
    this.stems.want(this.#ahead(STEMS_AHEAD));
    // While nothing is muted or moved, the file's own audio can stand in for stems that are late.
    const late = this.#ahead(this.sounding ? MIXTURE_AHEAD / 2 : MIXTURE_AHEAD).filter(
      (part) => !this.stems.ready.has(part),
    );
    this.mixture.want(isAtRest(this.settings) ? late : []);
    if (this.playing && !this.sounding && this.#isStuck()) this.pause();
    else this.onchange();
  }

  /** Whether the renderer waits for a part that will never come. */
  #isStuck() {
    const isLost = (/** @type {number} */ part) =>
      this.stems.failed.has(part) && (!isAtRest(this.settings) || this.mixture.failed.has(part));
    return this.#ahead(0.5).some(isLost);
  }

  /** @param {Report | Samples} message */
  #receive(message) {
    if (message instanceof Float32Array) return discard(message.byteLength);
    if (message.serial !== this.#serial || this.#closed) return;
    this.position = Math.min(Math.round(message.position), this.song.frames - 1);
    this.sounding = message.state === "sounding";
    if (message.state !== "ended") return this.#supply();
    this.pause();
    this.seek(0);
    this.onended();
  }

  /** A call, an alarm or another app can take the sound away. The song then pauses, as other players do. */
  #followContext() {
    if (this.output.context.state === "running") return this.onchange();
    this.#send({ flush: true });
    this.pause();
  }
}
