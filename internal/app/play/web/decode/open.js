// The module's interface for programs. ../csiss-player.d.ts describes it.

import { Decoder } from "./decoder.js";
import { discard } from "./memory.js";
import { Network } from "./network.js";
import { partFrames, partsAhead } from "./parts.js";

/** @import * as api from "../csiss-player.js" */
/** @import { Link, Song } from "../types.js" */

/** A program can show no message while we try again, so it soon gets the error. */
const TRIES = 3;

/** @param {string | URL | Blob} file @returns {Link | Blob} */
export function linkTo(file) {
  if (file instanceof Blob) return file;
  const { href, pathname, protocol } = new URL(file, document.baseURI);
  const name = (protocol.startsWith("http") && pathname.split("/").at(-1)) || "song";
  return { address: href, name: new URLSearchParams(`=${name.replace(/[+&]/g, encodeURIComponent)}`).get("") ?? name };
}

/** Returns a song's chapters with their ends, in seconds. @param {Song} song */
export function chaptersOf(song) {
  const duration = song.frames / song.sampleRate;
  const chapters = (song.chapters ?? []).filter(({ start }) => start < duration);
  return chapters
    .map(({ title, start }, i) => ({ title, start, end: chapters[i + 1]?.start ?? duration }))
    .filter(({ start, end }) => start < end);
}

/** @type {typeof api.open} */
export async function open(source) {
  if (!(typeof source === "string" || source instanceof URL || source instanceof Blob)) {
    throw new TypeError("open takes the address of a song, or a Blob");
  }
  const network = new Network(TRIES);
  const decoder = await Decoder.open({ audio: linkTo(source) }, network).catch((error) => {
    network.close();
    throw error;
  });
  const { song } = decoder;
  return {
    title: song.title,
    artist: song.artist,
    stems: song.stems.map(({ name }) => name),
    chapters: chaptersOf(song),
    duration: song.frames / song.sampleRate,
    sampleRate: song.sampleRate,
    decode: (from, to) => decode(decoder, from, to),
    close: () => network.close(),
  };
}

/** @param {Decoder} decoder */
async function decode(decoder, from = 0, to = Number.POSITIVE_INFINITY) {
  const { song } = decoder;
  const { sampleRate } = song;
  const [start, end] = [Math.round(from * sampleRate), Math.min(Math.round(to * sampleRate), song.frames)];
  if (!(start >= 0 && start < end)) {
    throw new RangeError(`No samples lie from ${from} s to ${to} s; the song lasts ${song.frames / sampleRate} s.`);
  }
  const buffers = song.stems.map(
    ({ channels }) => new AudioBuffer({ numberOfChannels: channels, length: end - start, sampleRate }),
  );
  for (const part of partsAhead(song, start, null, end - start)) {
    const samples = await decoder.stems(part);
    const [frames, skipped] = [partFrames(song, part), start - song.bounds[part]];
    let at = 0;
    for (const buffer of buffers) {
      for (let c = 0; c < buffer.numberOfChannels; c++, at += frames) {
        buffer.copyToChannel(samples.subarray(at + Math.max(skipped, 0), at + frames), c, Math.max(-skipped, 0));
      }
    }
    discard(samples.byteLength);
  }
  return buffers;
}
