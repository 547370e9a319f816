import source from "script:./worker.js";
import { discard } from "./memory.js";
import { scriptAddress } from "./script.js";

/** @import { FromWorker, Loss, Request, ToWorker } from "../types.js" */
/** @import { Blocks } from "./blocks.js" */

/** The page's end of a worker. It queues requests, and lends the worker the song's files and the
 * browser's audio decoders. A worker that has failed is replaced at the next request. */
export class DecoderWorker {
  /** How many requests are not yet answered. */
  pending = 0;
  /** The part that it was last asked for. The one after that costs it less than any other. */
  lastPart = Number.NaN;

  /** @type {(loss: Loss) => void} A long file's damage shows only when it is decoded. */
  ondamage = () => {};

  /** @type {Worker | undefined} */
  #worker;
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();
  /** @type {{resolve(result: ArrayBuffer): void, reject(error: unknown): void} | undefined} */
  #caller;

  /** @param {WebAssembly.Module} program @param {Blocks[]} files @param {AbortSignal} closed */
  constructor(program, files, closed) {
    this.program = program;
    this.files = files;
    this.closed = closed;
    closed.addEventListener("abort", () => this.#end(closed.reason));
  }

  /** @param {Request} request @returns {Promise<ArrayBuffer>} */
  ask(request) {
    this.pending++;
    if ("part" in request) this.lastPart = request.part;
    const answer = this.#queue.then(() => this.#begin(request)).finally(() => this.pending--);
    this.#queue = answer.then(
      () => {},
      () => {},
    );
    return answer;
  }

  /** @param {Request} request @returns {Promise<ArrayBuffer>} */
  async #begin(request) {
    const files = await Promise.all(this.files.map(async (file) => ({ name: file.name, size: await file.size() })));
    this.closed.throwIfAborted();
    if (!this.#worker) {
      const worker = new Worker(scriptAddress(source));
      worker.onmessage = (event) => this.#receive(worker, event.data);
      worker.onerror = (event) => {
        event.preventDefault();
        const stopped = "The decoder has stopped; this device may be out of memory.";
        this.#end(new Error(event.message ? stopped : "This page does not allow the decoder's worker to start."));
      };
      send(worker, { program: this.program, files });
      this.#worker = worker;
    }
    send(this.#worker, { request });
    return new Promise((resolve, reject) => {
      this.#caller = { resolve, reject };
    });
  }

  /** @param {unknown} reason */
  #end(reason) {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#caller?.reject(reason);
  }

  /** @param {Worker} worker @param {FromWorker} message */
  #receive(worker, message) {
    if ("loss" in message && message.loss.damage) this.ondamage(message.loss);
    if ("result" in message) this.#caller?.resolve(message.result.buffer);
    else if ("error" in message) this.#caller?.reject(new Error(message.error));
    else if ("decode" in message) decode(worker, message.decode.buffer, message.sampleRate);
    // The decoder would take a failed read for damage, and guess the stems there. So it never gets one.
    else read(worker, this.files[message.read], message.block).catch((error) => this.#end(error));
  }
}

/** @param {Worker} worker @param {ToWorker} message @param {Transferable[]} transfer */
const send = (worker, message, transfer = []) => worker.postMessage(message, transfer);

/** @param {Worker} worker @param {Blocks} file @param {number} index */
async function read(worker, file, index) {
  const bytes = await (await file.block(index)).arrayBuffer().catch(() => {
    throw new Error(`${file.name} has been moved or changed since it was opened.`);
  });
  send(worker, { reply: new Uint8Array(bytes) }, [bytes]);
}

/** @param {Worker} worker @param {ArrayBuffer} file @param {number} sampleRate */
async function decode(worker, file, sampleRate) {
  try {
    const audio = await new OfflineAudioContext(1, 1, sampleRate).decodeAudioData(file);
    send(worker, { reply: Array.from({ length: audio.numberOfChannels }, (_, c) => audio.getChannelData(c)) });
    discard(Float32Array.BYTES_PER_ELEMENT * audio.length * audio.numberOfChannels);
  } catch {
    send(worker, { reply: null });
  }
}
