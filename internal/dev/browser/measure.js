// Measures the player for `make bench`, and prints the rows of a Markdown table. Memory needs Linux.
//
//     node measure.js SONG SECONDS_TO_PLAY

import { readFileSync } from "node:fs";
import { button, launch, newPage, serve, stemsReady } from "./browser.js";

/** @import { Browser, Page } from "playwright-core" */

const OPENINGS = 5;
/** Places to seek to, as shares of the song: each is far from all that has been decoded. */
const SEEKS = [0.5, 0.2, 0.8, 0.35, 0.65, 0.27, 0.72, 0.42];

/** @param {string} name @param {string} unit @param {number[]} values */
function row(name, unit, values) {
  const sorted = values.toSorted((a, b) => a - b);
  const cells = [sorted[sorted.length >> 1], sorted[sorted.length - 1]].map((value) => `${Math.round(value)}${unit}`);
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}

/** Returns the milliseconds from the start of a new browser's navigation to sound, and to working faders.
 * @param {Page} page @param {string} url */
async function open(page, url) {
  await page.goto(url, { waitUntil: "commit" });
  await button(page, "Play").click();
  const sound = page.evaluate(
    () =>
      new Promise((resolve) => {
        ear.onblock = ({ samples }) => samples.some(Boolean) && resolve(performance.now());
      }),
  );
  await stemsReady(page);
  const faders = await page.evaluate(() => performance.now());
  return { sound: /** @type {number} */ (await sound), faders };
}

/** Returns the milliseconds until the remix sounds at a new place. @param {Page} page @param {number} share */
function seek(page, share) {
  return page.getByRole("slider", { name: "Position" }).evaluate(
    (/** @type {HTMLInputElement} */ slider, share) =>
      new Promise((resolve) => {
        const [began, faded] = [performance.now(), (ear.context.currentTime + 0.1) * ear.context.sampleRate];
        slider.valueAsNumber = share * Number(slider.max);
        slider.dispatchEvent(new Event("change"));
        ear.onblock = ({ frame, samples }) => {
          const hasStems = document.querySelector(".status")?.textContent === "";
          if (frame > faded && hasStems && samples.some(Boolean)) resolve(performance.now() - began);
        };
      }),
    share,
  );
}

/** Mutes every stem, and returns the milliseconds until the output has fallen by 20 dB. @param {Page} page */
function mute(page) {
  return page.evaluate(async () => {
    const { context, blocks } = ear;
    const peak = Math.max(...blocks.slice(-10).flatMap(({ samples }) => [...samples].map(Math.abs)));
    const buttons = /** @type {HTMLElement[]} */ ([...document.querySelectorAll('.mute[aria-pressed="false"]')]);
    const clicked = context.currentTime;
    for (const button of buttons) button.click();
    await new Promise((resolve) => setTimeout(resolve, 300));
    const isLoud = (/** @type {number} */ sample) => Math.abs(sample) > peak / 10;
    const last = blocks.findLast(({ samples }) => samples.some(isLoud)) ?? blocks[0];
    const quiet = (last.frame + last.samples.findLastIndex(isLoud)) / context.sampleRate;
    for (const button of buttons) button.click();
    return 1000 * (Math.max(quiet - clicked, 0) + context.baseLatency);
  });
}

/** Plays from the start, and returns for how long the stems, the song and the audio device went without.
 * @param {Page} page @param {number} seconds */
async function playThrough(page, seconds) {
  await seek(page, 0);
  return page.getByRole("slider", { name: "Position" }).evaluate(
    (/** @type {HTMLInputElement} */ slider, seconds) =>
      new Promise((resolve) => {
        const context = /** @type {AudioContext & {playbackStats: {underrunDuration: number}}} */ (ear.context);
        const lag = () => context.currentTime - slider.valueAsNumber;
        const [firstLag, firstUnderrun] = [lag(), context.playbackStats.underrunDuration];
        let [noStems, gaps] = [0, 0];
        ear.onblock = ({ samples }) => {
          if (document.querySelector(".status")?.textContent) noStems += samples.length / context.sampleRate;
          if (slider.valueAsNumber < Math.min(seconds, Number(slider.max) - 1)) return;
          gaps = Math.max(lag() - firstLag, 0);
          resolve({ noStems, gaps, underrun: context.playbackStats.underrunDuration - firstUnderrun });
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
  const [server, browser] = await Promise.all([serve(song), launch()]);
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
    row("a mute, to −20 dB at the device", " ms", mutes);
    row("played without stems", " ms", [1000 * lost.noStems]);
    row("playhead held up, to within 250 ms", " ms", [1000 * lost.gaps]);
    row("underruns of the audio device", " ms", [1000 * lost.underrun]);
    row("peak resident memory of the page and its workers", " MB", [pageMB]);
    row("memory of all Chromium's processes", " MB", totals);
  } finally {
    await browser.close();
    server.stop();
  }
}
