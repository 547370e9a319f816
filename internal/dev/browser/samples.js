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

/** The songs of tones have a sine of this amplitude in each stem, at these frequencies. */
export const TONES = { amplitude: 0.2, bass: 220, keys: 330, vocals: 5000 };
export const RATE = 44100;

/** @param {number} ratio */
export const decibels = (ratio) => 20 * Math.log10(ratio);

/** Returns the amplitude at one frequency, through a Hann window. @param {Float32Array} samples @param {number} hertz */
export function amplitudeAt(samples, hertz) {
  const turn = 2 * Math.cos((2 * Math.PI * hertz) / RATE);
  let [last, before] = [0, 0];
  const window = hann(samples.length);
  for (let t = 0; t < samples.length; t++) {
    const next = window[t] * samples[t] + turn * last - before; // Goertzel's recurrence
    before = last;
    last = next;
  }
  return (4 / samples.length) * Math.sqrt(Math.max(last ** 2 + before ** 2 - turn * last * before, 0));
}

/** @type {Float64Array} */
let lastWindow = new Float64Array();
/** @param {number} length */
function hann(length) {
  if (lastWindow.length !== length) {
    lastWindow = Float64Array.from({ length }, (_, t) => Math.sin((Math.PI * t) / length) ** 2);
  }
  return lastWindow;
}

/** Returns the greatest level of the vocals' tone, in any 23 ms and at any of the keys, in dB of its own.
 * @param {Float32Array} samples @param {number[]} keys in semitones */
export function loudestVocals(samples, keys = [0]) {
  const window = 1024;
  let loudest = 0;
  for (let start = 0; start + window <= samples.length; start += window / 2) {
    const stretch = samples.subarray(start, start + window);
    for (const key of keys) loudest = Math.max(loudest, amplitudeAt(stretch, TONES.vocals * 2 ** (key / 12)));
  }
  return decibels(loudest / TONES.amplitude);
}

/** @param {Float32Array} samples */
export const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);

/** Returns a generator of numbers from 0 up to 1 that is the same for a seed. @param {number} seed */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}
