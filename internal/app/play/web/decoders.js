// The two places where the Go decoder can run.

import { DecoderWorker } from "./decoder-worker.js";
import { get } from "./download.js";

/** @import { Decoder, Request, Song } from "./types.js" */

/** @param {ArrayBuffer} bytes */
const parse = (bytes) => JSON.parse(new TextDecoder().decode(bytes));

/**
 * Decodes in this browser. One worker reads only the mixture, which therefore never
 * waits for stems. Two decode stems, so that a seek finds one of them free.
 * @param {WebAssembly.Module} program
 * @param {File} audio
 * @param {File} stream the file that is the stream, or holds it
 * @returns {Promise<Decoder>}
 */
export async function browserDecoder(program, audio, stream = audio) {
  /** @type {Request} */
  const open = { method: "open", audio, stream };
  const reader = new DecoderWorker(program);
  /** @type {DecoderWorker[]} */
  const pool = [];
  let closed = false;

  /** Returns the new worker's alignment. If that fails, so do the requests that follow it. */
  function addWorker() {
    const worker = new DecoderWorker(program);
    pool.push(worker);
    worker.ask(open).catch(() => {});
    return worker.ask({ method: "align" }).then(parse);
  }

  /** @param {"stems" | "levels"} method @param {number} part */
  async function decode(method, part) {
    const cost = (/** @type {DecoderWorker} */ worker) => 2 * worker.pending + Number(worker.lastPart !== part - 1);
    const result = await pool.reduce((a, b) => (cost(b) < cost(a) ? b : a)).ask({ method, part });
    // Any sooner, the second would have delayed the first stems.
    if (pool.length === 1 && !closed) addWorker().catch(() => {});
    return result;
  }

  function close() {
    closed = true;
    for (const worker of [reader, ...pool]) worker.close();
  }

  try {
    const song = parse(await reader.ask(open));
    const aligned = addWorker();
    return {
      song,
      align: () => aligned,
      mixture: async (part, delay) => new Float32Array(await reader.ask({ method: "mixture", part, delay })),
      stems: async (part) => new Float32Array(await decode("stems", part)),
      levels: async (part) => parse(await decode("levels", part)),
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}

/** @param {string} name */
const nativeJSON = async (name) => (await get(`native/${name}`)).json();
/** @param {string} name */
const nativeSamples = async (name) => new Float32Array(await (await get(`native/${name}`)).arrayBuffer());

/** @type {Decoder["levels"]} */
export const nativeLevels = (part) => nativeJSON(`levels/${part}`);

/** Lets `csiss play` decode. @returns {Promise<Decoder>} */
export async function nativeDecoder() {
  return {
    song: /** @type {Song} */ (await nativeJSON("song")),
    align: () => nativeJSON("delay"),
    mixture: (part, delay) => nativeSamples(`mixture/${part}?delay=${delay}`),
    stems: (part) => nativeSamples(`stems/${part}`),
    levels: nativeLevels,
    close() {},
  };
}
