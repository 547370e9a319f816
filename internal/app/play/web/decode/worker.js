// A worker that runs the Go decoder. It answers one request at a time.

import "../wasm_exec.js";
import { discard } from "./memory.js";

/** @import { FileInfo, FromWorker, Request, ToWorker } from "../types.js" */

/** @type {(serve: (request: Request) => void) => void} */
let announce;
/** @type {Promise<(request: Request) => void>} */
const started = new Promise((resolve) => {
  announce = resolve;
});

/** @type {(reply: unknown) => void} what the Go program waits on. It has one question open at a time. */
let takeReply;

/** @param {FromWorker} message @param {Transferable[]} transfer */
const send = (message, transfer = []) => postMessage(message, { transfer });

// All that the Go program asks of JavaScript: see ../../wasm.
const host = {
  /** @type {FileInfo[]} */
  files: [],
  /** @param {(request: Request) => void} serve */
  start: (serve) => announce(serve),
  /** @param {Uint8Array<ArrayBuffer>} result @param {string} loss */
  resolve: (result, loss) => send({ result, loss: JSON.parse(loss) }, [result.buffer]),
  /** @param {string} error */
  reject: (error) => send({ error }),
  discard,
  /** @param {number} file @param {number} block @param {typeof takeReply} done */
  read(file, block, done) {
    takeReply = done;
    send({ read: file, block });
  },
  /** Only a page has the browser's audio decoders.
   * @param {Uint8Array<ArrayBuffer>} file @param {number} sampleRate @param {typeof takeReply} done */
  decode(file, sampleRate, done) {
    takeReply = done;
    send({ decode: file, sampleRate }, [file.buffer]);
  },
};
Object.assign(globalThis, { host });

/** @param {WebAssembly.Module} program */
async function run(program) {
  const go = new Go();
  await go.run(await WebAssembly.instantiate(program, go.importObject));
  throw new Error("the Go program has ended");
}

addEventListener("message", async (/** @type {MessageEvent<ToWorker>} */ { data }) => {
  if ("program" in data) {
    host.files = data.files;
    run(data.program).catch(reportError);
  } else if ("request" in data) {
    const serve = await started;
    try {
      serve(data.request);
    } catch (error) {
      reportError(error); // the page hears of errors, but not of rejected promises
    }
  } else takeReply(data.reply);
});
