// The Go decoder runs in workers, or in `csiss play` for what a browser cannot decode.

import { localBlocks } from "./blocks.js";
import { DecoderWorker } from "./decoder-worker.js";
import { Download } from "./download.js";
import { getBytes, parse } from "./network.js";
import { getProgram } from "./program.js";

/** @import { Alignment, Levels, Loss, Request, Song, Source } from "../types.js" */
/** @import { Blocks } from "./blocks.js" */
/** @import { Network } from "./network.js" */

/** @typedef {(request: Request) => Promise<ArrayBuffer>} Ask */

/** An open song. It serves until its network is closed. */
export class Decoder {
  /** @type {Alignment} as far as it is known. It is before any stems are returned. */
  alignment = { delay: 0, gain: 1 };
  /** @type {Promise<void> | undefined} */
  #aligned;
  /** @type {Promise<Levels[][]> | undefined} */
  #waveforms;

  /**
   * @param {Source} source
   * @param {Network} network
   * @param {(done: number) => void} progress of a download that must be whole before the song opens
   */
  static async open(source, network, progress = () => {}) {
    if (source.problem) throw new Error(source.problem);
    /** @type {unknown} */
    let refusal;
    if (!source.nativeOnly) {
      try {
        const program = await getProgram(network); // first, so that the song does not compete for a slow line
        const links = source.stream ? [source.audio, source.stream] : [source.audio];
        const files = links.map((link) =>
          link instanceof Blob ? localBlocks(link) : new Download(link, network, progress),
        );
        const song = /** @type {Song} */ ({});
        const ask = askWorkers(program, files, network.signal, (loss) => {
          // Each worker finds damage by itself, so one may know less than another.
          if (loss.damage.length > (song.damage ?? "").length) Object.assign(song, loss);
        });
        return new Decoder(source, network, ask, Object.assign(song, parse(await ask({ method: "song" }))), files);
      } catch (error) {
        if (!source.native) throw error;
        refusal = error; // not every browser has every codec
      }
    }
    /** @type {Ask} */
    const ask = (request) => network.bytes(nativeAddress(source, request));
    const song = await ask({ method: "song" }).catch((error) => Promise.reject(refusal ?? error));
    return new Decoder(source, network, ask, parse(song), []);
  }

  /** @param {Source} source @param {Network} network @param {Ask} ask @param {Song} song @param {Blocks[]} files */
  constructor(source, network, ask, song, files) {
    this.source = source;
    this.network = network;
    this.ask = ask;
    this.song = song;
    this.files = files;
  }

  align() {
    this.#aligned ??= this.ask({ method: "align" }).then(
      (answer) => {
        this.alignment = parse(answer);
      },
      (error) => {
        this.#aligned = undefined;
        throw error;
      },
    );
    return this.#aligned;
  }

  /** Returns the file's own audio, which need not wait for the alignment. @param {number} part */
  async mixture(part) {
    return new Float32Array(await this.ask({ method: "mixture", part, delay: this.alignment.delay }));
  }

  /** @param {number} part @param {"stems" | "files"} method */
  async stems(part, method = "stems") {
    await this.align();
    return new Float32Array(await this.ask({ method, part }));
  }

  async cover() {
    return new Blob([await this.ask({ method: "cover" })], { type: this.song.coverType });
  }

  /** Whether {@link levels} costs no decoding. */
  get hasWaveforms() {
    return this.source.waveforms !== undefined;
  }

  /** @param {number} part @returns {Promise<Levels[]>} */
  async levels(part) {
    if (this.source.waveforms) {
      this.#waveforms ??= this.network.json(this.source.waveforms);
      return (await this.#waveforms)[part];
    }
    /** @type {Request} */
    const request = { method: "levels", part };
    if (this.source.native && this.files.length > 0) {
      try {
        return parse(await getBytes(nativeAddress(this.source, request), { signal: this.network.signal }));
      } catch {
        // The server is several times faster, but it may be down, or lack ffmpeg.
      }
    }
    await Promise.all(this.files.map((file) => file.whole)); // or it would pull the download away from the playhead
    return parse(await this.ask(request));
  }
}

/** @param {Source} source @param {Request} request */
function nativeAddress(source, request) {
  return `${source.native}?${new URLSearchParams(Object.entries(request).map(([key, value]) => [key, String(value)]))}`;
}

/**
 * One worker reads only the mixture, which therefore never waits for stems.
 * Two decode stems, so that a seek finds one of them free.
 * @param {WebAssembly.Module} program @param {Blocks[]} files @param {AbortSignal} closed
 * @param {(loss: Loss) => void} ondamage
 * @returns {Ask}
 */
function askWorkers(program, files, closed, ondamage) {
  const newWorker = () => Object.assign(new DecoderWorker(program, files, closed), { ondamage });
  const [reader, pool] = [newWorker(), [newWorker()]];
  return async (request) => {
    if (request.method === "align") return pool[0].ask(request);
    if (!("part" in request) || request.method === "mixture") return reader.ask(request);
    const cost = (/** @type {DecoderWorker} */ worker) =>
      2 * worker.pending + Number(worker.lastPart !== request.part - 1);
    const result = await pool.reduce((a, b) => (cost(b) < cost(a) ? b : a)).ask(request);
    if (pool.length === 1) {
      // Any sooner, the second would have delayed the first stems.
      pool.push(newWorker());
      pool[1].ask({ method: "align" }).catch(() => {});
    }
    return result;
  };
}
