// Runs the player's committed decoder under Node, in place of the page and its worker.
//
//   node blob.js SONG.wav [STREAM]
//
// It writes each channel of each stem in turn to standard output, as 32-bit floats.

import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import "../../app/play/web/wasm_exec.js";

/** @typedef {{channels: number, sampleRate: number, frames: number}} Shape */
/** @typedef {{method: string, part?: number}} Request */

const blockBytes = 64 << 10;
const names = process.argv.slice(2);
const files = names.map((name) => readFileSync(name));

/** @type {(request: Request) => void} */
let serve;
const host = {
  files: files.map((file, i) => ({ name: names[i], size: file.length })),
  /** @param {typeof serve} given */
  start(given) {
    serve = given;
  },
  /** @param {Uint8Array} _result */
  resolve(_result) {},
  /** @param {string} error */
  reject(error) {
    console.error(error);
    process.exit(1);
  },
  discard() {},
  /** @param {number} file @param {number} block @param {(bytes: Uint8Array) => void} done */
  read(file, block, done) {
    setImmediate(done, new Uint8Array(files[file].subarray(block * blockBytes, (block + 1) * blockBytes)));
  },
};
Object.assign(globalThis, { host });

/** @param {Request} request @returns {Promise<Uint8Array>} */
const ask = (request) =>
  new Promise((resolve) => {
    host.resolve = resolve;
    serve(request);
  });

const go = new Go();
const program = gunzipSync(readFileSync(new URL("../../app/play/web/decoder.wasm.gz", import.meta.url)));
go.run(await WebAssembly.instantiate(await WebAssembly.compile(program), go.importObject));

/** @type {Shape & {stems: Shape[], bounds: number[]}} */
const song = JSON.parse(new TextDecoder().decode(await ask({ method: "song" })));
/** @type {{stem: Shape, pieces: Uint8Array[]}[]} */
const tracks = song.stems.flatMap((stem) => Array.from({ length: stem.channels }, () => ({ stem, pieces: [] })));
/** @param {Shape} stem @param {number} bound */
const frameOf = (stem, bound) =>
  bound === song.frames ? stem.frames : Math.min(Math.round((bound / song.sampleRate) * stem.sampleRate), stem.frames);

for (let part = 0; part + 1 < song.bounds.length; part++) {
  let samples = await ask({ method: "files", part });
  for (const { stem, pieces } of tracks) {
    const bytes = 4 * (frameOf(stem, song.bounds[part + 1]) - frameOf(stem, song.bounds[part]));
    pieces.push(samples.subarray(0, bytes));
    samples = samples.subarray(bytes);
  }
}
for (const piece of tracks.flatMap((track) => track.pieces)) process.stdout.write(piece);
// Node would otherwise stay until a timer of Go's collector has run out.
process.stdout.write("", () => process.exit(0));
