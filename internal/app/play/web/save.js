// Saves a remix, or the stems, as WAV files of 32-bit floats, in which nothing clips.

import { partCount, partFrames, split } from "./parts.js";

/** @import { Decoder, Samples, Song } from "./types.js" */

/** @typedef {{name: string, channels: number, render(stems: Samples[][]): Samples[]}} Output */

const HEADER_BYTES = 58;
/** Browsers drop downloads that follow each other faster than this. */
const DOWNLOAD_GAP_MS = 200;

/** @param {Song} song @param {number[]} gains @returns {Output[]} */
export function remixOutputs(song, gains) {
  /** @param {Samples[][]} stems */
  const render = (stems) =>
    Array.from({ length: song.channels }, (_, c) => {
      const sum = new Float32Array(stems[0][0].length);
      for (const [i, channels] of stems.entries()) {
        const samples = channels[channels.length === 1 && c === 1 ? 0 : c]; // mono sounds on both sides
        if (!samples) continue;
        for (let t = 0; t < sum.length; t++) sum[t] += gains[i] * samples[t];
      }
      return sum;
    });
  return [{ name: `${song.title} (remix).wav`, channels: song.channels, render }];
}

/** @param {Song} song @returns {Output[]} */
export function stemOutputs(song) {
  return song.stems.map(({ name, channels }, i) => ({ name: `${name}.wav`, channels, render: (stems) => stems[i] }));
}

/**
 * Decodes the whole song, and hands the browser a file for each output.
 * @param {Decoder} decoder
 * @param {Output[]} outputs
 * @param {AbortSignal} signal
 * @param {(done: number) => void} progress
 */
export async function save(decoder, outputs, signal, progress) {
  const { song } = decoder;
  // A browser may keep blobs on disk, so a long song need not fit in memory.
  const files = outputs.map(({ channels }) => [new Blob([header(song, channels)])]);
  for (let part = 0; part < partCount(song); part++) {
    progress(part / partCount(song));
    const stems = split(await decoder.stems(part), song.stems, partFrames(song, part));
    if (signal.aborted) return;
    for (const [i, { render }] of outputs.entries()) files[i].push(new Blob([interleave(render(stems))]));
  }
  for (const [i, { name }] of outputs.entries()) {
    const href = URL.createObjectURL(new Blob(files[i], { type: "audio/wav" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    await new Promise((resolve) => setTimeout(resolve, DOWNLOAD_GAP_MS));
  }
}

/** @param {Samples[]} channels */
function interleave(channels) {
  const frames = new Float32Array(channels.length * channels[0].length);
  for (const [c, samples] of channels.entries()) {
    for (let t = 0; t < samples.length; t++) frames[t * channels.length + c] = samples[t];
  }
  return frames;
}

/** @param {Song} song @param {number} channels */
function header({ sampleRate, frames }, channels) {
  const frameBytes = 4 * channels;
  const dataBytes = frames * frameBytes;
  if (HEADER_BYTES + dataBytes >= 2 ** 32) throw new Error("the song is too long for a WAV file; use csiss-dec");
  const text = (/** @type {string} */ name) => [...new TextEncoder().encode(name)];
  const u16 = (/** @type {number} */ n) => [n & 255, (n >>> 8) & 255];
  const u32 = (/** @type {number} */ n) => [...u16(n), ...u16(n >>> 16)];
  const ieeeFloat = 3;
  const format = [u16(ieeeFloat), u16(channels), u32(sampleRate), u32(sampleRate * frameBytes), u16(frameBytes)];
  return new Uint8Array(
    [
      [text("RIFF"), u32(HEADER_BYTES - 8 + dataBytes), text("WAVE")],
      [text("fmt "), u32(18), ...format, u16(32), u16(0)],
      [text("fact"), u32(4), u32(frames)],
      [text("data"), u32(dataBytes)],
    ].flat(2),
  );
}
