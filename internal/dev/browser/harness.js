// What the tests in Chromium share. TestPlayerInBrowsers runs each in a folder of songs that it describes.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after } from "node:test";
import axe from "axe-core";
import { button, launch, newPage, serve } from "./browser.js";
import { host } from "./host.js";

/** @import { TestContext } from "node:test" */
/** @import { BrowserContextOptions, Page } from "playwright-core" */
/** @import { Habits } from "./host.js" */

/** A page under this name has no secure context, as on a home network. */
export const INSECURE = "songs.test";

export const browser = await launch([`--host-resolver-rules=MAP ${INSECURE} 127.0.0.1`]);
after(() => browser.close());

/** Runs one of our commands. @param {string} command @param {string[]} args */
export const run = (command, ...args) => execFileSync(command, args, { stdio: "pipe" });

/** Opens a page, which must throw nothing and stay on this machine.
 * @param {TestContext} t @param {string} url @param {BrowserContextOptions} [options] */
export async function visit(t, url, options) {
  const page = await newPage(browser, options);
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", () => faults.push("a name was run as a script"));
  page.on("request", (request) => {
    const { hostname } = new URL(request.url());
    if (!["", "127.0.0.1", INSECURE].includes(hostname)) faults.push(`it asked for ${request.url()}`);
  });
  t.after(() => page.close());
  t.after(() => assert.deepEqual(faults, []));
  await page.goto(url);
  return page;
}

/** Starts `csiss play` until the test ends, and returns its address. @param {TestContext} t @param {string[]} args */
export async function play(t, ...args) {
  const server = await serve(...args);
  t.after(server.stop);
  return server.url;
}

/** Exports a site, and returns its address, which is below the host's root.
 * @param {TestContext} t @param {string} folder @param {string[]} args @param {Habits} [habits] */
export async function publish(t, folder, args, habits) {
  run("csiss", "play", "--force", "--export", folder, ...args);
  return `${await host(t, ".", habits)}${folder}/`;
}

/** @param {Page} page */
export const waveformsDrawn = (page) => page.locator(".tracks:not([data-drawing])").waitFor();

/** @param {Page} page @param {string} name */
export const isPressed = async (page, name) => (await button(page, name).getAttribute("aria-pressed")) === "true";

/** Returns the playhead, in seconds. @param {Page} page */
export const timeOf = (page) => page.evaluate(() => document.querySelector("csiss-player")?.currentTime ?? Number.NaN);

/** Returns the mix that the address holds. @param {Page} page */
export const addressOf = async (page) => new URLSearchParams(await page.evaluate(() => location.hash.slice(1)));

/** Presses Play, and returns so many seconds of the left and the right channel, from just after the first sound.
 * @param {Page} page @param {number} seconds @param {() => Promise<unknown>} start */
export async function listen(page, seconds, start = () => button(page, "Play").click()) {
  await page.waitForFunction(() => ears.length > 0);
  const recorder = await page.evaluateHandle(async (seconds) => {
    const [skipped, frames] = [1024, Math.round(seconds * ear.context.sampleRate)];
    await ear.ready;
    const done = new Promise((resolve) => {
      /** @type {number[][]} */
      const [left, right] = [[], []];
      ear.onblock = (block) => {
        if (left.length === 0 && ![...block.left, ...block.right].some(Boolean)) return;
        left.push(...block.left);
        right.push(...block.right);
        if (left.length < skipped + frames) return;
        ear.onblock = undefined;
        resolve([left, right].map((side) => new Float32Array(side.slice(skipped, skipped + frames))));
      };
    });
    return { done };
  }, seconds);
  await start();
  return /** @type {Float32Array[]} */ (await recorder.evaluate(({ done }) => done));
}

/** Waits until the page sounds, by an ear that needs no secure context. @param {Page} page */
export function sounds(page, index = -1) {
  return page.waitForFunction((index) => {
    const samples = new Float32Array(512);
    ears.at(index)?.analyser.getFloatTimeDomainData(samples);
    return samples.some(Boolean);
  }, index);
}

/** @param {Page} page */
export async function assertAccessible(page) {
  await page.evaluate(axe.source);
  for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width: colorScheme === "light" ? 1280 : 320, height: 720 });
    const { violations } = /** @type {axe.AxeResults} */ (await page.evaluate("axe.run()"));
    assert.deepEqual(
      violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.html)}`),
      [],
    );
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it scrolls sideways");
  }
}
