// The Go decoder as WebAssembly. All songs of a page share one download of it.

import { getBytes, Trouble } from "./network.js";

/** @import { Network } from "./network.js" */

/** The smallest module with a vector in it: it only declares the type of a function that takes one. */
const USES_SIMD = new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 1, 123, 0]);

/** @type {Promise<WebAssembly.Module> | undefined} */
let program;

/** @param {Network} network */
export function getProgram(network) {
  return network.persist(() => {
    program ??= compile().catch((error) => {
      program = undefined;
      throw error;
    });
    return program;
  });
}

async function compile() {
  if (!globalThis.WebAssembly?.validate(USES_SIMD)) {
    throw new Error("This browser cannot run the decoder, which needs WebAssembly with SIMD. Use a newer one.");
  }
  const address = new URL("./decoder.wasm.gz", import.meta.url); // in the form that bundlers follow
  address.search ||= new URL(import.meta.url).search; // so that no cache pairs this module with another release's
  const file = await getBytes(address.href, {});
  // It is stored compressed, so that no server has to be set up for it. Some unpack it all the same.
  const [first, second] = new Uint8Array(file);
  const stored = new Blob([file]).stream();
  const bytes = first === 0x1f && second === 0x8b ? stored.pipeThrough(new DecompressionStream("gzip")) : stored;
  try {
    return await WebAssembly.compileStreaming(new Response(bytes, { headers: { "Content-Type": "application/wasm" } }));
  } catch (error) {
    if (/Content.Security.Policy|CSP/i.test(String(error))) throw new Error("This page does not allow WebAssembly.");
    throw new Trouble("The decoder has arrived damaged.");
  }
}
