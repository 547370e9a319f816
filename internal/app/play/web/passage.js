import { partAt } from "./parts.js";

/** @import { Song, Span } from "./types.js" */

/** Starts, stops and the seam of a loop fade over this many seconds, against clicks. */
const EDGE_FADE = 0.004;
/** The change from the song to the remix, or back, when stems come late or run out. */
const REMIX_FADE = 0.03;
/** The time constant of a fader: 99 % of a move is done in 28 ms. */
const FADER_SMOOTHING = 0.006;

/**
 * An unbroken stretch of the song, scheduled to the sample on an audio context's clock.
 *
 *     mixture ─────────────────────────────┬─ output
 *     mixture × −1, or × 0 at rest ─┬─ remix
 *     each stem × its fader ────────┘
 *
 * The mixture always plays, so there is no gap where stems are missing, and at rest the output is
 * the song itself. Where there are stems, the remix branch cancels it exactly and adds them.
 *
 * It needs no audio worklet, which a page that is served over plain HTTP cannot have.
 */
export class Passage {
  /** @type {{part: number, span: Span, mixture: AudioBuffer, hasStems: boolean}[]} scheduled, and not yet over */
  queue = [];
  /** Whether a source was started too late, as this thread was held up. */
  outOfStep = false;
  /** @type {Set<AudioBufferSourceNode>} */
  #sources = new Set();
  /** The time at which the remix branch is set to have faded out. */
  #remixEnd = Number.NEGATIVE_INFINITY;

  /**
   * @param {AudioContext} context at the song's sample rate
   * @param {Song} song
   * @param {Span} span
   * @param {number} clock the context's frame at which the span starts
   * @param {number[]} gains of the remix branch: the mixture's, then each stem's
   */
  constructor(context, song, span, clock, gains) {
    this.context = context;
    this.song = song;
    this.span = span;
    this.offset = clock - span.start;
    /** The mixture is scheduled up to this frame of the song. */
    this.filled = span.start;

    this.stopper = new GainNode(context);
    this.output = new GainNode(context);
    this.remix = new GainNode(context, { gain: 0 });
    this.faders = gains.map((gain) => new GainNode(context, { gain }));
    for (const fader of this.faders) fader.connect(this.remix);
    this.remix.connect(this.output).connect(this.stopper).connect(context.destination);
    if (span.start > 0) ramp(this.output.gain, 0, 1, this.timeOf(span.start), EDGE_FADE);
    if (span.end < song.frames) ramp(this.output.gain, 1, 0, this.timeOf(span.end) - EDGE_FADE, EDGE_FADE);
  }

  /** Returns the context's time at a frame of the song. @param {number} frame */
  timeOf(frame) {
    return (frame + this.offset) / this.song.sampleRate;
  }

  /** @param {number[]} gains */
  setGains(gains) {
    for (const [i, { gain }] of this.faders.entries()) {
      gain.setTargetAtTime(gains[i], this.context.currentTime, FADER_SMOOTHING);
    }
  }

  /** Schedules the mixture of the part in which `filled` lies. @param {AudioBuffer} mixture */
  addMixture(mixture) {
    const part = partAt(this.song, this.filled);
    const span = { start: this.filled, end: Math.min(this.song.bounds[part + 1], this.span.end) };
    this.#schedule(mixture, part, span, this.output);
    this.queue.push({ part, span, mixture, hasStems: false });
    this.filled = span.end;
  }

  /**
   * @param {Passage["queue"][number]} entry
   * @param {AudioBuffer[]} stems
   * @param {number} clock the first of the context's frames that can still be changed
   */
  addStems(entry, stems, clock) {
    entry.hasStems = true;
    const span = { start: Math.max(entry.span.start, clock - this.offset), end: entry.span.end };
    const [start, end] = [this.timeOf(span.start), this.timeOf(span.end)];
    const gain = this.remix.gain;
    const unbroken = start === this.#remixEnd && clock / this.song.sampleRate <= start - REMIX_FADE;
    const opens = span.start === this.span.start;
    if (!unbroken && !opens && end - start < 2 * REMIX_FADE) return;

    for (const [i, buffer] of [entry.mixture, ...stems].entries()) {
      this.#schedule(buffer, entry.part, span, this.faders[i]);
    }
    if (unbroken) gain.cancelScheduledValues(start - REMIX_FADE);
    else if (opens) gain.value = 1;
    else ramp(gain, 0, 1, start, REMIX_FADE);
    // Unless the next part's stems come in time to call this off.
    if (span.end < this.span.end) ramp(gain, 1, 0, Math.max(end - REMIX_FADE, 0), REMIX_FADE);
    this.#remixEnd = end;
  }

  /** Fades out, and lets go of all. @param {number} clock */
  stop(clock) {
    const time = clock / this.song.sampleRate;
    ramp(this.stopper.gain, 1, 0, time, EDGE_FADE);
    for (const source of this.#sources) source.stop(time + EDGE_FADE);
    setTimeout(() => this.stopper.disconnect(), 1000);
  }

  /** @param {AudioBuffer} buffer all of a part @param {number} part @param {Span} span @param {AudioNode} target */
  #schedule(buffer, part, span, target) {
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(target);
    source.start(this.timeOf(span.start), (span.start - this.song.bounds[part]) / this.song.sampleRate);
    if (span.end < this.song.bounds[part + 1]) source.stop(this.timeOf(span.end));
    this.outOfStep ||= this.context.currentTime > this.timeOf(span.start);
    this.#sources.add(source);
    source.onended = () => {
      source.disconnect();
      this.#sources.delete(source);
    };
  }
}

/** @param {AudioParam} gain @param {number} from @param {number} to @param {number} time @param {number} seconds */
function ramp(gain, from, to, time, seconds) {
  gain.setValueAtTime(from, time).linearRampToValueAtTime(to, time + seconds);
}
