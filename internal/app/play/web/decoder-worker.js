import { discard } from "./memory.js";

/** @import { FromWorker, Request, ToWorker } from "./types.js" */

/** The page's end of a worker. It queues requests, and lends the worker the browser's audio decoders. */
export class DecoderWorker {
  /** How many requests are not yet answered. */
  pending = 0;
  /** The part that it was last asked for. The one after that costs it less than any other. */
  lastPart = Number.NaN;

  #worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();
  /** @type {{resolve(result: ArrayBuffer): void, reject(error: Error): void} | undefined} */
  #caller;
  /** @type {Error | undefined} */
  #ended;

  /** @param {WebAssembly.Module} program */
  constructor(program) {
    this.#worker.onmessage = (event) => this.#receive(event.data);
    this.#worker.onerror = (event) => this.close(new Error(event.message ?? "the decoder could not be loaded"));
    this.#send({ program });
  }

  /** @param {Request} request @returns {Promise<ArrayBuffer>} */
  ask(request) {
    this.pending++;
    if ("part" in request) this.lastPart = request.part;
    const answer = this.#queue.then(() => this.#begin(request)).finally(() => this.pending--);
    this.#queue = answer.catch(() => {});
    return answer;
  }

  close(reason = new Error("the song was closed")) {
    this.#ended = reason;
    this.#worker.terminate();
    this.#caller?.reject(reason);
  }

  /** @param {Request} request @returns {Promise<ArrayBuffer>} */
  #begin(request) {
    if (this.#ended) throw this.#ended;
    return new Promise((resolve, reject) => {
      this.#caller = { resolve, reject };
      this.#send({ request });
    });
  }

  /** @param {ToWorker} message */
  #send(message) {
    this.#worker.postMessage(message);
  }

  /** @param {FromWorker} message */
  #receive(message) {
    if ("result" in message) this.#caller?.resolve(message.result.buffer);
    else if ("error" in message) this.#caller?.reject(new Error(message.error));
    else this.#decode(message.decode.buffer, message.sampleRate);
  }

  /** @param {ArrayBuffer} file @param {number} sampleRate */
  async #decode(file, sampleRate) {
    try {
      const audio = await new OfflineAudioContext(1, 1, sampleRate).decodeAudioData(file);
      this.#send({ excerpt: Array.from({ length: audio.numberOfChannels }, (_, c) => audio.getChannelData(c)) });
      discard(Float32Array.BYTES_PER_ELEMENT * audio.length * audio.numberOfChannels);
    } catch {
      this.#send({ excerpt: null });
    }
  }
}
