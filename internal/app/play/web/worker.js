// A worker that runs the Go decoder. It answers one request at a time.

import "./wasm_exec.js";
import { discard } from "./memory.js";

/** @import { FromWorker, Request, Samples, ToWorker } from "./types.js" */

/** @type {(serve: (request: Request) => void) => void} */
let announce;
/** @type {Promise<(request: Request) => void>} */
const started = new Promise((resolve) => {
  announce = resolve;
});

/** @type {(channels: Samples[] | null) => void} */
let takeExcerpt;

/** @param {FromWorker} message @param {Transferable[]} transfer */
const send = (message, transfer = []) => postMessage(message, { transfer });

// All that the Go program asks of JavaScript: see ../wasm.
const host = {
  /** @param {(request: Request) => void} serve */
  start: (serve) => announce(serve),
  /** @param {Uint8Array<ArrayBuffer>} result */
  resolve: (result) => send({ result }, [result.buffer]),
  /** @param {string} error */
  reject: (error) => send({ error }),
  /** @param {Blob} blob @param {number} start @param {number} end */
  read(blob, start, end) {
    try {
      return new Uint8Array(new FileReaderSync().readAsArrayBuffer(blob.slice(start, end)));
    } catch {
      return null;
    }
  },
  discard,
  /** Only a page has the browser's audio decoders.
   * @param {Uint8Array<ArrayBuffer>} file @param {number} sampleRate @param {typeof takeExcerpt} done */
  decode(file, sampleRate, done) {
    takeExcerpt = done;
    send({ decode: file, sampleRate }, [file.buffer]);
  },
};
Object.assign(globalThis, { host });

/** @param {WebAssembly.Module} program */
async function run(program) {
  const go = new Go();
  await go.run(await WebAssembly.instantiate(program, go.importObject));
  throw new Error("the decoder has stopped; this device may be out of memory");
}

addEventListener("message", async (/** @type {MessageEvent<ToWorker>} */ { data }) => {
  if ("program" in data) run(data.program).catch(reportError);
  else if ("request" in data) (await started)(data.request);
  else takeExcerpt(data.excerpt);
});
