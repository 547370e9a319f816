// The renderer with its stretcher, for another thread: an audio worklet that plays, or a worker
// that saves a mix. They share one script, so that the module holds the stretcher only once.

import { partAt } from "../decode/parts.js";
import { Live } from "./live.js";
import { isStretched } from "./matrix.js";
import { Renderer } from "./renderer.js";
import { BLOCK, newBlock } from "./splice.js";
import { Stretcher } from "./stretcher.js";

/** @import { Samples, Settings, Song } from "../types.js" */

/** What a worklet's scope has, and a worker's lacks.
 * @type {{AudioWorkletProcessor?: new () => {port: MessagePort}, registerProcessor?(name: string, type: unknown): void}} */
const scope = /** @type {object} */ (globalThis);

if (scope.AudioWorkletProcessor) {
  class Player extends scope.AudioWorkletProcessor {
    /** @param {{processorOptions: {song: Song, settings: Settings}}} options */
    constructor({ processorOptions: { song, settings } }) {
      super();
      this.live = new Live(song, settings, (message) =>
        this.port.postMessage(message, message instanceof Float32Array ? [message.buffer] : []),
      );
      this.port.onmessage = ({ data }) => this.live.obey(data);
      Stretcher.create(song.sampleRate).then((stretcher) => Object.assign(this.live.renderer, { stretcher }));
    }

    /** @param {unknown} _ @param {Float32Array[][]} outputs */
    process(_, [output]) {
      this.live.fill(output);
      return !this.live.closed;
    }
  }
  scope.registerProcessor?.("csiss-player", Player);
} else {
  // The first message has the song, and each of the others has the stems of its next part.
  self.onmessage = (/** @type {MessageEvent<{song: Song, settings: Settings, channels: number}>} */ { data }) => {
    const started = startSaving(data.song, data.settings, data.channels);
    self.onmessage = ({ data }) =>
      started.then((add) => postMessage(add(data.samples, data.estimated))).catch(reportError);
  };
}

/** Returns a function that takes the next part, and returns as much more of the mix as can be made.
 * @param {Song} song @param {Settings} settings @param {number} channels */
async function startSaving(song, settings, channels) {
  const renderer = new Renderer(song, settings, "file");
  if (isStretched(settings)) renderer.stretcher = await Stretcher.create(song.sampleRate);
  const { mixdown } = renderer;
  const block = newBlock();
  const frames = Math.round(song.frames / settings.speed);
  let [part, done] = [0, -BLOCK]; // the limiter's first block is from before the song
  return (/** @type {Samples} */ samples, /** @type {Settings["estimated"]} */ estimated) => {
    mixdown.set({ ...settings, estimated });
    mixdown.parts.stems.set(part++, samples);
    const mix = [];
    for (; done < frames && mixdown.has(mixdown.position, song.sampleRate); done += BLOCK) {
      renderer.render(block);
      const interleaved = new Float32Array(done < 0 ? 0 : channels * Math.min(BLOCK, frames - done));
      for (let i = 0; i < interleaved.length; i++) interleaved[i] = block[i % channels][Math.floor(i / channels)];
      mix.push(interleaved);
    }
    for (const old of mixdown.parts.stems.keys()) {
      if (old < partAt(song, mixdown.position)) mixdown.parts.stems.delete(old);
    }
    return new Blob(mix);
  };
}
