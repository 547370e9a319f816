// Saves the mix, or the stems, as WAV files of 32-bit floats, in which nothing clips.

import { discard } from "../decode/memory.js";
import { sleep } from "../decode/network.js";
import { partCount } from "../decode/parts.js";
import { newEngineWorker } from "./output.js";
import { header } from "./wav.js";

/** @import { Decoder } from "../decode/decoder.js" */
/** @import { Samples, Settings } from "../types.js" */

/** @typedef {{signal: AbortSignal, progress(done: number): void}} Job */
/** A browser may keep blobs on disk, so a long song need not fit in memory.
 * @typedef {{name: string, blobs: Blob[]}} WavFile */

/** Browsers drop downloads that follow each other faster than this. */
const DOWNLOAD_GAP_MS = 200;

/** Saves the whole song as it is heard. @param {Decoder} decoder @param {Settings} heard @param {Job} job */
export async function saveMix(decoder, heard, job) {
  const { song } = decoder;
  await decoder.align();
  const settings = { ...heard, level: decoder.alignment.gain, loop: null, playing: true };
  const channels = song.channels === 1 && !settings.pans.some(Boolean) ? 1 : 2;
  const format = { sampleRate: song.sampleRate, channels, frames: Math.round(song.frames / settings.speed) };
  const blobs = [header(format, await decoder.ask({ method: "tags", speed: settings.speed }))];
  const worker = newEngineWorker();
  /** @param {Samples} samples @returns {Promise<Blob>} */
  const render = (samples) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) => resolve(data);
      worker.onerror = () => reject(new Error("this device may be out of memory."));
      worker.postMessage({ samples, estimated: song.estimated }, [samples.buffer]);
    });
  try {
    worker.postMessage({ song, settings, channels });
    await eachPart(decoder, "stems", job, async (_, samples) => blobs.push(await render(samples)));
  } finally {
    worker.terminate();
  }
  await download([{ name: `${song.title} (remix).wav`, blobs }], job);
}

/** Saves each stem as csiss-dec writes it. @param {Decoder} decoder @param {Job} job */
export async function saveStems(decoder, job) {
  const { song } = decoder;
  const files = song.stems.map((stem) => ({ name: `${stem.name}.wav`, blobs: [header(stem)] }));
  await eachPart(decoder, "files", job, (part, samples) => {
    let at = 0;
    for (const [i, { sampleRate, channels, frames }] of song.stems.entries()) {
      const [start, end] = [part, part + 1].map((bound) =>
        bound === partCount(song)
          ? frames
          : Math.min(Math.round((song.bounds[bound] / song.sampleRate) * sampleRate), frames),
      );
      const interleaved = new Float32Array(channels * (end - start));
      for (let c = 0; c < channels; c++) {
        for (let t = 0; t < end - start; t++) interleaved[t * channels + c] = samples[at++];
      }
      files[i].blobs.push(new Blob([interleaved]));
    }
    discard(2 * samples.byteLength);
  });
  await download(files, job);
}

/**
 * @param {Decoder} decoder
 * @param {"stems" | "files"} method
 * @param {Job} job
 * @param {(part: number, samples: Samples) => unknown} take
 */
async function eachPart(decoder, method, job, take) {
  const count = partCount(decoder.song);
  /** @type {unknown} */
  let taking;
  for (let part = 0; part < count && !job.signal.aborted; part++) {
    job.progress(part / count);
    const [samples] = await Promise.all([decoder.stems(part, method), taking]);
    taking = take(part, samples);
  }
  await taking;
}

/** @param {WavFile[]} files @param {Job} job */
async function download(files, job) {
  for (const { name, blobs } of files) {
    if (job.signal.aborted) return;
    const href = URL.createObjectURL(new Blob(blobs, { type: "audio/wav" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    await sleep(DOWNLOAD_GAP_MS);
  }
}
