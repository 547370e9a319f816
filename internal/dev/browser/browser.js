// What the player's tests and its benchmark share: our commands, Chromium, and pages with an ear on their output.
// Both are started from Go, which puts our commands on the PATH and names the browser in CHROMIUM.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
import { installEar } from "./ear.js";

/** @import { Browser, BrowserContextOptions, Locator, Page } from "playwright-core" */

/** Only a page that has hung takes this long, however busy the machine is. */
export const PATIENCE_MS = 120_000;

const OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

/** @param {string[]} args */
export function launch(args = []) {
  return chromium.launch({ executablePath: process.env.CHROMIUM, args: [...OFFLINE, "--disable-gpu", ...args] });
}

/** Starts `csiss play`. @param {string[]} args */
export async function serve(...args) {
  const server = spawn("csiss", ["play", "--no-open", ...args], { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(server, "exit");
  const stop = async () => {
    server.kill();
    await exited;
  };
  for await (const url of createInterface(server.stdout)) return { url, stop };
  throw new Error(`csiss play ${args} printed no address`);
}

/** @param {Page | Locator} page @param {string} name */
export const button = (page, name) => page.getByRole("button", { name, exact: true });

/** @param {Page | Locator} page @param {string} name */
export const slider = (page, name) => page.getByRole("slider", { name, exact: true });

/** Waits until a fader would be heard. @param {Page | Locator} page */
export const stemsReady = (page) => page.locator(".transport .status:empty").waitFor({ state: "attached" });

/** Returns a page in which `ear` listens. @param {Browser} browser @param {BrowserContextOptions} options */
export async function newPage(browser, options = {}) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(PATIENCE_MS);
  await page.addInitScript(installEar);
  return page;
}
