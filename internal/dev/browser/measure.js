// Measures the player for `make bench`, and prints the rows of a Markdown table. Memory needs Linux.
//
//     node measure.js SONG SECONDS_TO_PLAY

import { readFileSync } from "node:fs";
import { launch, newPage, serve, slider } from "./browser.js";

/** @import { Browser, Page } from "playwright-core" */
/** @import { CsissPlayer } from "../../app/play/web/view/element.js" */

const OPENINGS = 5;
/** Places to seek to, as shares of the song: each is far from all that has been decoded. */
const SEEKS = [0.5, 0.2, 0.8, 0.35, 0.65, 0.27, 0.72, 0.42];

/** @param {string} name @param {string} unit @param {number[]} values */
function row(name, unit, values) {
  const sorted = values.toSorted((a, b) => a - b);
  const cells = [sorted[sorted.length >> 1], sorted[sorted.length - 1]].map((value) => `${Math.round(value)}${unit}`);
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}

/** Presses Play as soon as it shows. Returns the milliseconds from the start of the navigation to sound, and to working faders.
 * @param {Page} page @param {string} url @returns {Promise<{sound: number, faders: number}>} */
async function open(page, url) {
  await page.goto(url, { waitUntil: "commit" });
  return page.evaluate(async () => {
    /** @param {string} selector @returns {Promise<number>} */
    const shown = async (selector) => {
      while (!document.querySelector("csiss-player")?.shadowRoot?.querySelector(selector)) {
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
      return performance.now();
    };
    await shown(".play");
    document.querySelector("csiss-player")?.play();
    const sounded = new Promise((resolve) => {
      ear.onblock = ({ left }) => left.some(Boolean) && resolve(performance.now());
    });
    const [sound, faders] = await Promise.all([sounded, shown(".transport .status:empty")]);
    return { sound, faders };
  });
}

/** Returns the milliseconds until the remix sounds at a new place. @param {Page} page @param {number} share */
function seek(page, share) {
  return page.locator("csiss-player").evaluate(
    (/** @type {CsissPlayer} */ player, share) =>
      new Promise((resolve) => {
        const [began, time] = [performance.now(), share * player.duration];
        player.currentTime = time;
        ear.onblock = () => player.currentTime > time + 0.001 && resolve(performance.now() - began);
      }),
    share,
  );
}

/** Mutes every stem, and returns the milliseconds until the output is silent. @param {Page} page */
function mute(page) {
  return page.locator("csiss-player").evaluate(async (/** @type {CsissPlayer} */ player) => {
    const [{ context }, { mix }] = [ear, player];
    let quiet = 0;
    ear.onblock = ({ frame, left }) => {
      if (left.some(Boolean)) quiet = (frame + left.findLastIndex(Boolean)) / context.sampleRate;
    };
    const clicked = context.currentTime;
    for (const button of player.shadowRoot?.querySelectorAll('.mute[aria-pressed="false"]') ?? []) {
      /** @type {HTMLElement} */ (button).click();
    }
    await new Promise((resolve) => setTimeout(resolve, 300));
    player.mix = mix;
    return 1000 * (Math.max(quiet - clicked, 0) + context.baseLatency);
  });
}

/** Plays from the start at 150 %, and returns for how many seconds the song waited, and the audio device went without.
 * @param {Page} page @param {number} seconds */
async function playThrough(page, seconds) {
  await slider(page, "Speed").fill("150");
  await seek(page, 0);
  return page.locator("csiss-player").evaluate(
    (/** @type {CsissPlayer} */ player, seconds) =>
      new Promise((resolve) => {
        const context = /** @type {AudioContext & {playbackStats: {underrunDuration: number}}} */ (ear.context);
        const status = player.shadowRoot?.querySelector(".status");
        const firstUnderrun = context.playbackStats.underrunDuration;
        let waited = 0;
        ear.onblock = ({ left }) => {
          if (status?.textContent) waited += left.length / context.sampleRate;
          if (player.currentTime < Math.min(seconds, player.duration - 1)) return;
          resolve({ waited, underrun: context.playbackStats.underrunDuration - firstUnderrun });
        };
      }),
    seconds,
  );
}

/** Follows the memory of a browser, in MB: that of its largest process, and all of it with shared pages counted once.
 * @param {Browser} browser */
async function watchMemory(browser) {
  const { processInfo } = await (await browser.newBrowserCDPSession()).send("SystemInfo.getProcessInfo");
  /** @param {string} file @param {string} field */
  const sizes = (file, field) =>
    processInfo.map(({ id }) => {
      try {
        return Number(readFileSync(`/proc/${id}/${file}`, "utf8").match(`${field}:\\s*(\\d+)`)?.[1]) * 1024e-6;
      } catch {
        return 0; // the process has ended
      }
    });
  const total = () => sizes("smaps_rollup", "Pss").reduce((sum, size) => sum + size);
  const totals = [total()];
  const timer = setInterval(() => totals.push(total()), 2000);
  return () => {
    clearInterval(timer);
    return { page: Math.max(...sizes("status", "VmHWM")), totals };
  };
}

const [song, seconds] = [process.argv[2], Number(process.argv[3])];
const openings = [];
for (let run = 1; run <= OPENINGS; run++) {
  const [server, browser] = await Promise.all([serve(song), launch(["--autoplay-policy=no-user-gesture-required"])]);
  try {
    const page = await newPage(browser);
    await page.waitForTimeout(1000); // for the browser's own start
    openings.push(await open(page, server.url));
    if (run < OPENINGS) continue;

    const memory = await watchMemory(browser);
    await page
      .getByRole("button", { name: /^Mute / })
      .first()
      .click();
    const [seeks, mutes] = [/** @type {number[]} */ ([]), /** @type {number[]} */ ([])];
    for (const share of SEEKS) {
      seeks.push(await seek(page, share));
      await page.waitForTimeout(500);
      mutes.push(await mute(page));
    }
    const lost = await playThrough(page, seconds);
    const { page: pageMB, totals } = memory();
    row(
      "opening to sound",
      " ms",
      openings.map(({ sound }) => sound),
    );
    row(
      "opening to working faders",
      " ms",
      openings.map(({ faders }) => faders),
    );
    row("a seek, to the remix", " ms", seeks);
    row("a mute, to silence at the device", " ms", mutes);
    row("waiting for stems, at 150 % speed", " ms", [1000 * lost.waited]);
    row("underruns of the audio device", " ms", [1000 * lost.underrun]);
    row("peak resident memory of the page and its workers", " MB", [pageMB]);
    row("memory of all Chromium's processes", " MB", totals);
  } finally {
    await browser.close();
    await server.stop();
  }
}
