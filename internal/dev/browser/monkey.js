// Runs in a page, in any browser: works the player at random with its vocals muted, and posts what it heard.

import { installEar } from "./ear.js";

/** @import { CsissPlayer } from "../../app/play/web/view/element.js" */

const MOVES = 200;
const query = new URLSearchParams(location.search);
const keys = (query.get("keys") ?? "").split(",");

let state = Number(query.get("seed"));
function random() {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
}
/** @template T @param {ArrayLike<T>} choices */
const pick = (choices) => choices[Math.floor(random() * choices.length)];

/** @param {() => unknown} isDone */
async function until(isDone) {
  while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 5));
}

/** Makes the decoder's answers late, as on a slow device. A browser's throttle does not reach workers. */
function slowWorkers() {
  globalThis.Worker = class extends Worker {
    /** @param {string | URL} address */
    constructor(address) {
      super(address);
      this.addEventListener("message", (event) => {
        if (!event.data.result) return;
        event.stopImmediatePropagation();
        setTimeout(() => this.onmessage?.(event), 700 * Math.random());
      });
    }
  };
}

async function main() {
  if (!("ears" in globalThis)) installEar(); // in Chromium the test has
  if (query.has("slow")) slowWorkers();
  await import(String(new URL("site/csiss-player.js", location.origin)));
  const player = /** @type {CsissPlayer} */ (document.createElement("csiss-player"));
  Object.assign(player, { mix: "mute=vocals", src: "/tones.flac" });
  await new Promise((onload, onerror) => document.body.append(Object.assign(player, { onload, onerror })));
  await ear.ready;

  /** @type {Float32Array[]} */
  const heard = [];
  let sounded = 0;
  ear.onblock = ({ left, right }) => {
    heard.push(left.map((sample, t) => (sample + right[t]) / 2));
    if (left.some(Boolean) || right.some(Boolean)) sounded++;
  };
  /** @param {string} selector */
  const control = (selector) => /** @type {HTMLInputElement} */ (player.shadowRoot?.querySelector(selector));
  /** @param {string} name @param {number | string} value */
  function slide(name, value) {
    const slider = Object.assign(control(`[aria-label="${name}"]`), { value });
    for (const type of ["input", "change"]) slider.dispatchEvent(new Event(type));
  }
  /** @param {number} blocks */
  function hearSound(blocks) {
    const wanted = sounded + blocks;
    return until(() => {
      if (player.paused) player.play();
      return sounded >= wanted;
    });
  }
  const { bounds = [], sampleRate = 0 } = player.song ?? {};
  const moves = [
    () => slide("Position", random() * player.duration),
    () => slide("Position", random() * player.duration),
    () => slide("Position", pick(bounds) / sampleRate - 0.03 * random()),
    () => slide("Position", pick(bounds) / sampleRate - 0.03 * random()),
    () => control(pick([".loop", ".loop-start", ".loop-end"])).click(),
    () => {
      const start = Math.max(pick(bounds) / sampleRate - 0.5 * random(), 0);
      player.mix = `${player.mix}&loop=${start}-${start + 0.3 + random()}`;
    },
    () => slide(pick(["bass", "keys", "vocals"]), 20 * random() - 14),
    () => slide(pick(["Pan bass", "Pan vocals"]), pick([-1, 0, 0, 0.5])),
    () => control(pick(['[aria-label="Mute keys"]', '[aria-label="Solo bass"]', ".play"])).click(),
    () => slide("Speed", pick([50, 85, 100, 100, 150])),
    () => slide("Key", pick(["0", ...keys])),
    () => {
      player.mix = "mute=vocals";
    },
  ];

  player.play();
  for (let move = 0; move < MOVES; move++) {
    // Some moves follow each other at once, and some wait for the sound to come back.
    if (move % 4 === 0) await hearSound(6);
    else await new Promise((resolve) => setTimeout(resolve, 60 * random()));
    pick(moves)();
  }
  await hearSound(6);
  const muted = new Blob(/** @type {BlobPart[]} */ (heard.splice(0)));
  player.mix = "";
  await hearSound(20);
  // The ear's messages may be far behind, so wait for a block that changes as fast as only the vocals do.
  await until(() =>
    heard.slice(-8).every((block) => Math.abs(block[1] - block[0]) + Math.abs(block[3] - block[2]) > 0.05),
  );
  await fetch("/heard/muted", { method: "POST", body: muted });
  await fetch("/heard/unmuted", { method: "POST", body: new Blob(/** @type {BlobPart[]} */ (heard)) });
}

main().catch((error) => fetch("/heard/error", { method: "POST", body: String(error.message) }));
