import { execFileSync } from "node:child_process";

/** Returns a file's samples as ffmpeg reads them, interleaved. @param {string} path @param {string[]} options */
export function read(path, ...options) {
  const bytes = execFileSync("ffmpeg", ["-v", "error", "-i", path, ...options, "-f", "f32le", "-"], { maxBuffer: 1e9 });
  return new Float32Array(new Uint8Array(bytes).buffer);
}

/** @param {string} path */
export const readLeft = (path) => read(path, "-af", "pan=mono|c0=c0");

/** Returns the ratio of signal to error, in dB. @param {Float32Array} want @param {Float32Array} got */
export function snr(want, got) {
  if (want.length !== got.length) throw new Error(`${got.length} samples, where ${want.length} were expected`);
  let [signal, error] = [0, 0];
  for (const [i, sample] of want.entries()) {
    signal += sample ** 2;
    error += (sample - got[i]) ** 2;
  }
  return 10 * Math.log10(signal / error);
}

/** Returns where in a song a recording starts. @param {Float32Array} song @param {Float32Array} recording */
export function locate(song, recording) {
  const compared = 512;
  let [best, least] = [0, Number.POSITIVE_INFINITY];
  for (let start = 0; start + compared <= song.length; start++) {
    let error = 0;
    for (let i = 0; i < compared && error < least; i++) error += (song[start + i] - recording[i]) ** 2;
    if (error < least) [best, least] = [start, error];
  }
  return best;
}
