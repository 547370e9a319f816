import { Lookahead } from "./lookahead.js";
import { partAt } from "./parts.js";
import { Passage } from "./passage.js";

/** @import { Decoder, Span } from "./types.js" */

// All in seconds.
const TICK = 0.1;
/** Sound is scheduled at least this far ahead, so that the audio thread has not passed the time. */
const MARGIN = 0.05;
/** And up to this far, which outlasts a background tab's slow timers. */
const SCHEDULED = 3;
const DECODED = 8;
/** Playing starts once this much is ready: about the time that the next part takes to decode. */
const HEAD_START = 0.5;
/** A remix waits this long for its stems, and then starts as the song. */
const PATIENCE = 2;
/** Stems that are still missing this long after a start or a seek count as too slow. */
const GRACE = 4;

/** Plays a song and its stems: start, stop, seek, loop, and what to decode next. */
export class Transport {
  playing = false;
  /** @type {Span | null} */
  loop = null;
  /** Whether the stems have fallen behind the playhead. */
  behind = false;

  /** @type {Passage[]} what sounds now, then the repeats of the loop that are scheduled */
  #passages = [];
  /** Where playing goes on while there is no passage. */
  #cursor = 0;
  /** The time of the last start or seek, by performance.now. */
  #asked = 0;
  /** @type {number[]} */
  #faders;
  /** By how many frames the file is later than the stems. */
  #delay = 0;
  #timer = setInterval(() => this.#tick(), 1000 * TICK);

  /** @param {Decoder} decoder @param {(error: unknown) => void} failed */
  constructor(decoder, failed) {
    this.decoder = decoder;
    this.song = decoder.song;
    this.failed = failed;
    this.context = new AudioContext({ sampleRate: this.song.sampleRate });
    this.#faders = this.song.stems.map(() => 1);
    this.mixture = this.#mixtureLookahead();
    this.stems = this.#lookahead(this.song.stems, decoder.stems);
    decoder.align().then((delay) => this.#align(delay), failed);
    this.#tick();
  }

  /** The frame of the song that sounds now. */
  get position() {
    return this.#positionAt(this.#clock(0));
  }

  /** Whether a fader would be heard now. */
  get hasStems() {
    const entry = this.#passages[0]?.queue[0];
    return entry ? entry.hasStems : this.stems.get(partAt(this.song, this.#cursor)) !== undefined;
  }

  /** Whether the stems here cannot be decoded. */
  get hasFailed() {
    return this.stems.failed.has(partAt(this.song, this.position));
  }

  /** Whether the stems are so little ahead that other work should wait. */
  get isHungry() {
    return !this.#isSettled(this.stems, 2 * SCHEDULED);
  }

  play() {
    this.context.resume();
    this.playing = true;
    this.seek(this.position);
  }

  pause() {
    this.playing = false;
    this.#halt(this.#soon());
    this.#tick();
  }

  /** @param {number} frame */
  seek(frame) {
    this.#halt(this.#soon());
    this.#cursor = Math.max(0, Math.min(Math.round(frame), this.song.frames - 1));
    this.#asked = performance.now();
    this.behind = false;
    this.#tick();
  }

  /** @param {Span | null} loop */
  setLoop(loop) {
    this.loop = loop;
    if (loop && (this.position < loop.start || this.position >= loop.end)) this.seek(loop.start);
    else this.#reschedule();
  }

  /** @param {number[]} faders a linear gain for each stem */
  setFaders(faders) {
    this.#faders = faders;
    for (const passage of this.#passages) passage.setGains(this.#gains());
  }

  close() {
    clearInterval(this.#timer);
    this.playing = false;
    this.context.close();
  }

  /** @param {{channels: number}[]} signals @param {Decoder["stems"]} decode */
  #lookahead(signals, decode) {
    return new Lookahead(this.song, signals, decode, { arrived: () => this.#tick(), failed: this.failed });
  }

  #mixtureLookahead() {
    return this.#lookahead([this.song], (part) => this.decoder.mixture(part, this.#delay));
  }

  /** @param {number} delay */
  #align(delay) {
    if (delay === this.#delay) return;
    this.#delay = delay;
    this.mixture = this.#mixtureLookahead();
    this.#reschedule();
  }

  #atRest() {
    return this.#faders.every((gain) => gain === 1);
  }

  /** Returns the gains of a passage's remix branch. */
  #gains() {
    const gains = [-1, ...this.#faders];
    return this.#atRest() ? gains.fill(0) : gains;
  }

  /** Returns the context's frame, some seconds from now. @param {number} seconds */
  #clock(seconds) {
    return Math.round((this.context.currentTime + seconds) * this.song.sampleRate);
  }

  /** Returns the context's first frame that can safely be scheduled. */
  #soon() {
    return this.#clock(MARGIN + this.context.baseLatency);
  }

  /** @param {number} clock */
  #positionAt(clock) {
    const passage = this.#passages.findLast((p) => p.span.start + p.offset <= clock);
    if (!passage) return this.#passages[0]?.span.start ?? this.#cursor;
    return Math.min(clock - passage.offset, passage.filled, this.song.frames - 1);
  }

  /** @param {number} clock */
  #halt(clock) {
    this.#cursor = this.#positionAt(clock);
    for (const passage of this.#passages.splice(0)) passage.stop(clock);
  }

  /** Replaces what is scheduled. The old and the new cross-fade in step, so that nothing is heard. */
  #reschedule() {
    const clock = this.#soon();
    this.#halt(clock);
    this.#tick(clock);
  }

  /** Returns the span that is played from a frame on without a jump. @param {number} start */
  #spanFrom(start) {
    return { start, end: this.loop && start < this.loop.end ? this.loop.end : this.song.frames };
  }

  /** Returns the parts that will be played in the next seconds, in order. @param {number} seconds */
  #upcoming(seconds) {
    const parts = new Set();
    let frames = Math.ceil(seconds * this.song.sampleRate);
    for (const span of [this.#spanFrom(this.position), this.loop]) {
      if (!span || frames <= 0) break;
      const last = partAt(this.song, Math.min(span.start + frames, span.end) - 1);
      for (let part = partAt(this.song, span.start); part <= last; part++) parts.add(part);
      frames -= span.end - span.start;
    }
    return /** @type {number[]} */ ([...parts]);
  }

  /** @param {Lookahead} lookahead @param {number} seconds */
  #isSettled(lookahead, seconds) {
    return this.#upcoming(seconds).every((part) => lookahead.get(part) || lookahead.failed.has(part));
  }

  #waited() {
    return (performance.now() - this.#asked) / 1000;
  }

  #tick(clock = this.#soon()) {
    if (this.context.state === "closed") return;
    this.#retire();
    if (this.playing && this.#passages.length === 0) this.#start(clock);
    this.#scheduleMixture(clock);
    this.#scheduleStems(clock);
    if (this.#passages.some((passage) => passage.outOfStep)) this.#halt(this.#soon()); // the next tick starts anew
    const upcoming = this.#upcoming(DECODED);
    this.mixture.want(upcoming);
    this.stems.want(upcoming);
  }

  /** Forgets what has been played, and notices the end of the song or of the decoded mixture. */
  #retire() {
    const now = this.#clock(0);
    while (this.#passages.length > 0) {
      const passage = this.#passages[0];
      passage.queue = passage.queue.filter(({ span }) => span.end + passage.offset > now);
      if (passage.filled + passage.offset > now) return;
      this.#passages.shift()?.stop(now);
      this.#cursor = passage.filled;
      if (passage.filled === passage.span.end) {
        this.#cursor = this.loop?.start ?? 0;
        this.playing &&= this.loop !== null;
      }
    }
  }

  /** @param {number} clock */
  #start(clock) {
    if (!this.#isSettled(this.mixture, HEAD_START)) return;
    if (!this.#atRest() && this.#waited() < PATIENCE && !this.#isSettled(this.stems, HEAD_START)) return;
    if (this.mixture.failed.has(partAt(this.song, this.#cursor))) this.playing = false;
    else this.#addPassage(this.#spanFrom(this.#cursor), clock);
  }

  /** @param {Span} span @param {number} clock */
  #addPassage(span, clock) {
    this.#passages.push(new Passage(this.context, this.song, span, clock, this.#gains()));
  }

  /** @param {number} clock */
  #scheduleMixture(clock) {
    for (let last = this.#passages.at(-1); last; last = this.#passages.at(-1)) {
      const end = last.filled + last.offset;
      // After a gap, the passage is left to end and another starts.
      if (end < clock || end > this.#clock(SCHEDULED)) return;
      if (last.filled < last.span.end) {
        const mixture = this.mixture.get(partAt(this.song, last.filled));
        if (!mixture) return;
        last.addMixture(mixture[0]);
      } else if (this.loop) this.#addPassage(this.loop, end);
      else return;
    }
  }

  /** @param {number} clock */
  #scheduleStems(clock) {
    // A slow device would flicker between the remix and the song, so it must first get well ahead.
    if (this.behind && this.isHungry) return;
    for (const passage of this.#passages) {
      for (const entry of passage.queue.filter(({ hasStems }) => !hasStems)) {
        const stems = this.stems.get(entry.part);
        if (stems) passage.addStems(entry, stems, clock);
      }
    }
    this.behind = this.#passages.length > 0 && !this.hasStems && this.#waited() > GRACE;
  }
}
