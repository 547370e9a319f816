// The renderer alone, without a browser: here every sample is known, and nothing depends on a clock.

import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { bundle } from "../../app/play/bundle/bundler.js";
import { Renderer } from "../../app/play/web/audio/renderer.js";
import { BLOCK, newBlock } from "../../app/play/web/audio/splice.js";
import { gainsOf, Mix } from "../../app/play/web/view/mix.js";
import { shortNames } from "../../app/play/web/view/names.js";
import { amplitudeAt, decibels, loudestVocals, peakOf, RATE, seeded, snr, TONES } from "./samples.js";

/** @import { Settings, Song } from "../../app/play/web/types.js" */

const source = await bundle(fileURLToPath(import.meta.resolve("../../app/play/web/audio/stretcher.js")), {
  format: "esm",
});
/** @type {typeof import("../../app/play/web/audio/stretcher.js")} */
const { Stretcher } = await import(`data:text/javascript,${encodeURIComponent(source)}`);

const FRAMES = 6 * RATE;
const BOUNDS = [0, 2 * RATE, 2.05 * RATE, 4 * RATE, FRAMES].map(Math.round);

/** @param {number} hertz */
const tone = (hertz) =>
  Float32Array.from({ length: FRAMES }, (_, t) => TONES.amplitude * Math.sin((2 * Math.PI * hertz * t) / RATE));
const [bass, vocals] = [tone(TONES.bass), tone(TONES.vocals)];
const silence = new Float32Array(FRAMES);

/** Returns a renderer that plays stems, given as [stem][channel], with all parts decoded.
 * @param {Float32Array[][]} stems @param {Partial<Settings>} changes */
async function newRenderer(stems, changes = {}) {
  const channels = Math.max(...stems.map((stem) => stem.length));
  /** @type {Song} */
  const song = {
    ...{ title: "", artist: "", coverType: "", damage: "", sampleRate: RATE, channels, frames: FRAMES, bounds: BOUNDS },
    stems: stems.map((stem) => ({ name: "", channels: stem.length, sampleRate: RATE, frames: FRAMES })),
  };
  const [gains, pans] = [1, 0].map((value) => stems.map(() => value));
  const settings = { gains, pans, level: 1, volume: 1, speed: 1, key: 0, loop: null, playing: true, ...changes };
  const renderer = new Renderer(song, settings, "loudspeakers");
  renderer.stretcher = await Stretcher.create(RATE);
  const mixture = stems[0].map((_, c) => silence.map((_, t) => stems.reduce((sum, stem) => sum + stem[c][t], 0)));
  for (let part = 0; part + 1 < BOUNDS.length; part++) {
    /** @param {Float32Array[]} tracks */
    const cut = (tracks) => join(tracks.map((track) => track.subarray(BOUNDS[part], BOUNDS[part + 1])));
    renderer.mixdown.parts.stems.set(part, cut(stems.flat()));
    renderer.mixdown.parts.mixture.set(part, cut(mixture));
  }
  return renderer;
}

/** @param {Float32Array[]} pieces */
const join = (pieces) =>
  new Float32Array(new Uint8Array(Buffer.concat(pieces.map((piece) => Buffer.from(piece.slice().buffer)))).buffer);

/** Returns the next seconds, as left and right. @param {Renderer} renderer @param {number} seconds */
function render(renderer, seconds) {
  const blocks = Array.from({ length: Math.ceil((seconds * RATE) / BLOCK) }, newBlock);
  for (const block of blocks) renderer.render(block);
  return [0, 1].map((c) => join(blocks.map((block) => block[c])));
}

/** @param {Renderer} renderer @param {Partial<Settings>} changes */
const change = (renderer, changes) => renderer.set({ ...renderer.settings, ...changes });

test("at rest it gives the song exactly, from the stems or from the mixture", async () => {
  const renderer = await newRenderer([[bass], [vocals]]);
  renderer.mixdown.parts.stems.delete(1);
  const heard = render(renderer, 6.1)[0].subarray(BLOCK);
  assert.deepEqual(
    heard.subarray(0, FRAMES),
    bass.map((sample, t) => sample + vocals[t]),
  );
  assert.ok(renderer.ended);
});

test("it waits for missing stems, and goes on from the same place", async () => {
  const renderer = await newRenderer([[bass], [vocals]], { gains: [1, 0] });
  const { stems } = renderer.mixdown.parts;
  const late = stems.get(1);
  stems.delete(1);
  const [heard] = render(renderer, 4);
  assert.ok(loudestVocals(heard) < -80 && peakOf(heard.subarray(2.1 * RATE)) === 0);
  assert.ok(Math.abs(renderer.position / RATE - 2) < 0.05 && !renderer.sounding);
  if (late) stems.set(1, late);
  render(renderer, 1);
  assert.ok(Math.abs(renderer.position / RATE - 3) < 0.05);
});

test("a mute is complete within 30 ms at any speed and key, and without stems", async () => {
  for (const [speed, key, decoded] of [
    [1, 0, 1],
    [1, 0, 0],
    [0.5, 0, 1],
    [1.5, -12, 1],
    [0.5, 12, 1],
  ]) {
    const renderer = await newRenderer([[bass], [vocals]], { speed, key });
    if (!decoded) renderer.mixdown.parts.stems.clear();
    assert.ok(loudestVocals(render(renderer, 0.5)[0], [key]) > -6);
    change(renderer, { gains: [1, 0] });
    render(renderer, 0.025);
    assert.ok(loudestVocals(render(renderer, 0.5)[0], [key]) < -80, `at ${speed} and ${key}`);
  }
});

test("nothing from before an interruption sounds after it", async () => {
  const renderer = await newRenderer([[bass], [vocals]], { speed: 0.8 });
  render(renderer, 0.5);
  renderer.flush();
  change(renderer, { gains: [1, 0] });
  assert.ok(loudestVocals(join([silence.subarray(0, 512), render(renderer, 0.5)[0]])) < -70);
});

test("speed keeps the pitch, and key keeps the time", async () => {
  for (const [speed, key] of [
    [0.5, 0],
    [1.5, 0],
    [1, 12],
    [1, -12],
    [0.73, 5],
  ]) {
    const burst = tone(880).fill(0, RATE);
    const [heard] = render(await newRenderer([[burst]], { speed, key }), 2.5);
    const middle = heard.subarray(0.2 * RATE, 0.6 * RATE);
    const cents = Array.from({ length: 101 }, (_, i) => i - 50);
    const levels = cents.map((cent) => amplitudeAt(middle, 880 * 2 ** (key / 12 + cent / 1200)));
    const off = cents[levels.indexOf(Math.max(...levels))];
    assert.ok(Math.abs(off) <= 10, `at ${speed} and ${key} the pitch is ${off} cents off`);
    assert.ok(Math.abs(decibels(Math.max(...levels) / TONES.amplitude)) < 2);
    const end = heard.findLastIndex((sample) => Math.abs(sample) > TONES.amplitude / 2) / RATE;
    assert.ok(Math.abs(end - 1 / speed) < 0.04, `at ${speed} a second lasts ${end} s`);
  }
});

test("a loop repeats to the sample, and its seam has no dip and no click", async () => {
  const random = seeded(1);
  const noise = silence.map(() => random() - 0.5);
  const rms = (/** @type {Float32Array} */ samples) =>
    Math.sqrt(samples.reduce((sum, x) => sum + x * x, 0) / samples.length);
  for (const loop of [
    { start: 20_011, end: BOUNDS[1] },
    { start: 250_000, end: FRAMES },
    { start: 80_000, end: 99_999 },
  ]) {
    const length = loop.end - loop.start;
    const [heard] = render(await newRenderer([[noise]], { loop }), (3.1 * length) / RATE);
    const pass = (/** @type {number} */ n) => heard.subarray(BLOCK + n * length, BLOCK + (n + 1) * length);
    assert.deepEqual(pass(2), pass(1));
    assert.deepEqual(pass(1).subarray(BLOCK), noise.subarray(loop.start + BLOCK, loop.end));
    for (let at = length; at < length + 3 * BLOCK; at += 32) {
      assert.ok(Math.abs(decibels(rms(heard.subarray(at, at + 96)) / rms(noise))) < 2);
    }
    assert.ok(loudestVocals(render(await newRenderer([[bass]], { loop }), (1.1 * length) / RATE)[0]) < -60);
  }
});

test("a pan moves all of a stem, mono or stereo", async () => {
  for (const stem of [[bass], [bass, bass], [silence, bass]]) {
    const [left, right] = render(await newRenderer([stem], { pans: [-1] }), 0.2);
    assert.ok(peakOf(right) === 0 && peakOf(left) > 0.7 * TONES.amplitude);
  }
});

test("songs of many channels keep their centre, and every other channel", async () => {
  for (const channels of [3, 4, 5, 6, 7, 8, 9]) {
    for (let c = 0; c < channels; c++) {
      const stem = Array.from({ length: channels }, (_, i) => (i === c ? bass : silence));
      const [left, right] = render(await newRenderer([stem]), 0.05).map(peakOf);
      assert.ok(Math.hypot(left, right) > 0.7 * TONES.amplitude);
      if (c === 2 && channels !== 4 && channels !== 9) assert.equal(left, right);
    }
  }
});

test("boosted faders neither clip nor distort", async () => {
  const renderer = await newRenderer([[bass], [tone(50)]], { gains: [4, 4] });
  const [heard] = render(renderer, 2);
  assert.ok(peakOf(heard) < 0.95 && peakOf(heard) > 0.9);
  const [settled, clean] = [
    heard.subarray(RATE, 2 * RATE),
    render(await newRenderer([[bass], [tone(50)]]), 2)[0].subarray(RATE, 2 * RATE),
  ];
  const gain = peakOf(settled) / peakOf(clean);
  assert.ok(
    snr(
      clean.map((sample) => gain * sample),
      settled,
    ) > 40,
  );
});

test("a mix survives as text, whatever the stems' names", () => {
  const names = ["a&b=c", "Böe + 100%", "gain.x", "#1, 2"];
  const mix = new Mix("loop=1.5-3&speed=75&key=-2");
  for (const [i, channel] of mix.channelsOf(names).entries())
    Object.assign(channel, { mute: i % 2 === 0, gain: -i - 1, pan: 0.35 });
  const again = new Mix(`#${mix}`);
  assert.deepEqual(again.channelsOf(names), mix.channelsOf(names));
  assert.equal(String(again), String(mix));
  assert.equal(String(new Mix("speed=900&key=x&gain.a=−3,2&loop=9&other=1")), "gain.a=-3&speed=150");
  assert.deepEqual(gainsOf(new Mix("mute=A&solo=a&solo=b").channelsOf(["a", "b", "c"])), [0, 1, 0]);
});

test("a mute follows its part from song to song", () => {
  const mix = new Mix("mute=alto&mute=01 Violin&mute=Backing vocals left");
  /** @param {string[]} names */
  const muted = (...names) => mix.channelsOf(names).flatMap(({ mute }, i) => (mute ? [names[i]] : []));
  for (let pass = 0; pass < 2; pass++) {
    assert.deepEqual(muted("Ave Maria - 1 Alto", "Ave Maria - 2 Bass", "residual"), ["Ave Maria - 1 Alto"]);
    assert.deepEqual(muted("01 Violin", "02 Violin", "03_ALTO"), ["01 Violin", "03_ALTO"]);
    assert.deepEqual(muted("Backing vocals left", "Backing vocals right"), ["Backing vocals left"]);
    assert.deepEqual(muted("01 Violin", "Backing vocals left", "Alto 2"), ["01 Violin", "Backing vocals left"]);
    assert.deepEqual(muted("Kyrie_Tenor", "Kyrie_Alto"), ["Kyrie_Alto"]);
  }
});

test("names lose only a long beginning that they share", () => {
  assert.deepEqual(shortNames(["Ave Maria - Alto", "Ave Maria - Bass", "piano"]), ["Alto", "Bass", "piano"]);
  for (const names of [
    ["Electric guitar 1", "Electric guitar 2"],
    ["Lead vocal", "Lead guitar"],
  ]) {
    assert.deepEqual(shortNames(names), names);
  }
});
