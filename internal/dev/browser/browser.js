// What the player's tests and its benchmark share: our commands, Chromium, and an ear on a page's output.
// Both are started from Go, which puts our commands on the PATH and names the browser in CHROMIUM.

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** @import { Browser, BrowserContextOptions, Page } from "playwright-core" */

/** @param {string[]} args */
export function launch(args = []) {
  return chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-background-networking", ...args] });
}

/** Starts `csiss play`. @param {string[]} args */
export async function serve(...args) {
  const server = spawn("csiss", ["play", "--no-open", ...args], { stdio: ["ignore", "pipe", "ignore"] });
  for await (const url of createInterface(server.stdout)) return { url, stop: () => server.kill() };
  throw new Error(`csiss play ${args} printed no address`);
}

/** @param {Page} page @param {string} name */
export const button = (page, name) => page.getByRole("button", { name, exact: true });

/** Waits until a fader would be heard. @param {Page} page */
export async function stemsReady(page) {
  await page.waitForFunction(() => document.querySelector(".status")?.textContent === "", null, { polling: 10 });
}

/**
 * @typedef {object} Ear
 * @property {AudioContext} context
 * @property {{frame: number, samples: Float32Array}[]} blocks the left channel's last seconds
 * @property {(block: Ear["blocks"][number]) => void} [onblock]
 */

/** Runs in the page before its own scripts, and records all that reaches the loudspeakers. */
function installEar() {
  const KEPT_BLOCKS = 2000;
  const processor = `registerProcessor("ear", class extends AudioWorkletProcessor {
    samples = new Float32Array(512);
    calls = 0; // Chromium now and then fails to update currentFrame
    process([[left]]) {
      const at = 128 * (this.calls++ % 4);
      if (left) this.samples.set(left, at);
      if (at === 384) {
        this.port.postMessage({ frame: currentFrame - at, samples: this.samples });
        this.samples.fill(0);
      }
      return true;
    }
  })`;
  globalThis.AudioContext = class extends AudioContext {
    /** @param {AudioContextOptions} [options] */
    constructor(options) {
      super(options);
      const loudspeakers = this.destination;
      const tap = new GainNode(this);
      Object.defineProperty(this, "destination", { value: tap });
      /** @type {Ear} */
      const ear = { context: this, blocks: [] };
      Object.assign(globalThis, { ear });
      tap.connect(loudspeakers);
      this.audioWorklet.addModule(URL.createObjectURL(new Blob([processor], { type: "text/javascript" }))).then(() => {
        const recorder = new AudioWorkletNode(this, "ear");
        tap.connect(recorder).connect(loudspeakers);
        recorder.port.onmessage = ({ data }) => {
          if (ear.blocks.push(data) > KEPT_BLOCKS) ear.blocks.shift();
          ear.onblock?.(data);
        };
      });
    }
  };
}

/** Returns a page in which `ear` is an {@link Ear}. @param {Browser} browser @param {BrowserContextOptions} options */
export async function newPage(browser, options = {}) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  await page.addInitScript(installEar);
  return page;
}
