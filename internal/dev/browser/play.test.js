// The player in Chromium. TestPlayerInChromium runs this, in a folder of songs that it describes.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { basename, extname, join } from "node:path";
import { after, test } from "node:test";
import axe from "axe-core";
import { button, launch, newPage, serve, stemsReady } from "./browser.js";
import { locate, read, readLeft, snr } from "./samples.js";

/** @import { TestContext } from "node:test" */
/** @import { BrowserContextOptions, Page } from "playwright-core" */

const RATE = 44100;
const MARKUP = '<img src=x onerror="alert(1)">';

// A page that is not on localhost has no secure context, as on a home network.
const browser = await launch(["--host-resolver-rules=MAP songs.test 127.0.0.1"]);
after(() => browser.close());

/** Opens a page, which must throw nothing and stay on its host.
 * @param {TestContext} t @param {string} url @param {BrowserContextOptions} [options] */
async function visit(t, url, options) {
  const page = await (url.includes("songs.test") ? browser.newPage(options) : newPage(browser, options));
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", () => faults.push("a name was run as a script"));
  page.on("request", (request) => {
    const local = request.url().startsWith(url) || /^(blob|data):/.test(request.url());
    if (!local || request.method() !== "GET") faults.push(`${request.method()} ${request.url()}`);
  });
  t.after(() => page.close());
  t.after(() => assert.deepEqual(faults, []));
  await page.goto(url);
  return page;
}

/** @param {TestContext} t @param {string[]} args */
async function play(t, ...args) {
  const server = await serve(...args);
  t.after(server.stop);
  return visit(t, server.url);
}

/** Exports a site, and serves it below the root with only the headers that every server sends.
 * @param {TestContext} t @param {string} folder @param {string[]} args */
async function exportSite(t, folder, ...args) {
  execFileSync("csiss", ["play", "--export", folder, ...args]);
  const types = new Map([
    [".html", "text/html"],
    [".js", "text/javascript"],
    [".css", "text/css"],
    [".svg", "image/svg+xml"],
  ]);
  const server = createServer(async ({ url = "" }, response) => {
    const name = url.endsWith("/") ? "index.html" : basename(url);
    response.setHeader("Content-Type", types.get(extname(name)) ?? "application/octet-stream");
    response.end(await readFile(join(folder, name)));
  }).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return `http://songs.test:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/${folder}/`;
}

/** Returns the file that csiss-dec makes without the vocals. @param {string[]} args */
function karaoke(...args) {
  execFileSync("csiss-dec", ["--force", "--remix", "vocals=mute", "-o", "karaoke.wav", ...args], { stdio: "pipe" });
  return "karaoke.wav";
}

/** Mutes the vocals and saves the mix. @param {Page} page */
async function saveKaraoke(page) {
  await button(page, "Mute vocals").click();
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Save mix").click()]);
  return read(await download.path());
}

/** Returns the left channel of what the page plays next, from its first sound on.
 * @param {Page} page @param {number} seconds */
async function listen(page, seconds) {
  const samples = await page.evaluate(
    (frames) =>
      new Promise((resolve) => {
        /** @type {number[]} */
        const heard = [];
        ear.onblock = ({ samples }) => {
          if (heard.length > 0 || samples.some(Boolean)) heard.push(...samples);
          if (heard.length < frames + 1024) return;
          ear.onblock = undefined;
          resolve(heard.slice(1024, frames + 1024)); // past the fade-in
        };
      }),
    seconds * RATE,
  );
  return new Float32Array(samples);
}

/** Checks that a recording is an unbroken stretch of a song, and returns the second at which it starts.
 * @param {Float32Array} song @param {Float32Array} heard */
function assertPlays(song, heard) {
  const start = locate(song, heard);
  const ratio = snr(song.subarray(start, start + heard.length), heard);
  assert.ok(ratio > 80, `what was played matches to only ${ratio} dB`);
  return start / RATE;
}

/** @param {Page} page */
const waveformsDrawn = (page) => page.locator(".tracks:not([data-drawing])").waitFor();

/** @param {Page} page */
async function assertAccessible(page) {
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

// The decoders of a lossy file differ. Those of AAC may each make their own noise for a band.
for (const [format, least] of Object.entries({ wav: 60, flac: 60, mp3: 60, opus: 60, m4a: 30 })) {
  test(`a mix saved from ${format} is that of csiss-dec`, async (t) => {
    const page = await visit(t, await exportSite(t, format, `song.${format}`));
    const ratio = snr(read(karaoke(`song.${format}`)), await saveKaraoke(page));
    t.diagnostic(`${format}: ${ratio.toFixed(1)} dB`);
    assert.ok(ratio >= least, `${ratio} dB, want ${least}`);
  });
}

test("it plays the song at rest, and else the remix, without a seam", async (t) => {
  const page = await play(t, "song.flac");
  const [song, remix] = [readLeft("song.flac"), readLeft(karaoke("song.flac"))];
  const position = page.getByRole("slider", { name: "Position" });
  await waveformsDrawn(page);

  let heard = listen(page, 5);
  await button(page, "Play").click();
  assert.ok(assertPlays(song, await heard) < 0.1);

  await button(page, "Pause").click();
  await button(page, "Mute vocals").click();
  await position.fill("2");
  await stemsReady(page);
  await page.waitForFunction(() => !ear.blocks.at(-1)?.samples.some(Boolean));
  heard = listen(page, 5);
  await button(page, "Play").click();
  assert.ok(Math.abs(assertPlays(remix, await heard) - 2) < 0.1);
  await button(page, "Play").waitFor(); // the end of the song

  // A fader's move is a glide from the one to the other.
  await button(page, "Play").click();
  heard = listen(page, 3);
  await page.waitForTimeout(500);
  await button(page, "Reset faders").click();
  const moved = await heard;
  const start = locate(remix, moved);
  const vocals = [...moved.entries()]
    .map(([i, sample]) => ({ i, got: sample - remix[start + i], full: song[start + i] - remix[start + i] }))
    .filter(({ full }) => Math.abs(full) > 0.003)
    .map(({ i, got, full }) => ({ i, gain: got / full }));
  assert.ok(vocals[0].gain < 0.02 && Math.abs((vocals.at(-1)?.gain ?? 0) - 1) < 0.02);
  const click = vocals
    .slice(1)
    .find(({ i, gain }, k) => Math.abs(gain - vocals[k].gain) > 0.02 + (i - vocals[k].i) / 200);
  assert.equal(click, undefined);
});

test("it works by keyboard, and loops to the sample", async (t) => {
  const page = await play(t, "song.wav");
  const position = page.getByRole("slider", { name: "Position" });
  await waveformsDrawn(page);
  for (const [seconds, key] of ["3[", "4]"]) {
    await position.fill(seconds);
    await page.keyboard.press(key);
  }
  await page.keyboard.press("Shift+Digit2");
  assert.equal(await button(page, "Solo drums").getAttribute("aria-pressed"), "true");
  await page.getByRole("slider", { name: "drums" }).press("ArrowLeft");
  assert.equal(await page.getByRole("slider", { name: "drums" }).getAttribute("aria-valuetext"), "−0.5 dB");
  await page.keyboard.press("0");

  const recording = listen(page, 2.5);
  await page.keyboard.press("Space");
  const heard = await recording;
  assert.ok(Math.abs(assertPlays(readLeft("song.wav"), heard.subarray(0, RATE / 2)) - 3) < 0.1);
  assert.ok(snr(heard.subarray(0, RATE), heard.subarray(RATE, 2 * RATE)) > 80);
  await assertAccessible(page);
});

test("the server decodes a cs stream, and the song plays while stems are late", async (t) => {
  const args = ["--preset", "fast", "--mix", "song.wav", "cs.csiss"];
  const page = await play(t, ...args);
  assert.ok(snr(read(karaoke(...args)), await saveKaraoke(page)) >= 60);

  await page.route("**/native/stems/*", () => {});
  await page.reload();
  await button(page, "Mute vocals").click();
  const heard = listen(page, 1);
  await button(page, "Play").click();
  assertPlays(readLeft("song.wav"), await heard);
  await page.getByRole("status").getByText("cannot keep up").waitFor();
});

test("a bare stream plays with a mixture that is late", async (t) => {
  const args = ["--mix", "late.flac", "coded.csiss"];
  const page = await play(t, ...args);
  assert.ok(snr(read(karaoke(...args)), await saveKaraoke(page)) >= 60);
});

test("the empty page takes a file, keeps names as text, and saves stems", async (t) => {
  const page = await visit(t, await exportSite(t, "empty"));
  await button(page, "Choose a file").waitFor();
  await assertAccessible(page);

  /** @param {string} name */
  async function drop(name) {
    const dataTransfer = await page.evaluateHandle(
      ([name, base64]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))], name));
        return transfer;
      },
      [name, await readFile(name, "base64")],
    );
    await page.dispatchEvent("body", "drop", { dataTransfer });
  }
  for (const [name, message] of [
    ["late.flac", "late.flac has no stems"],
    ["coded.csiss", "holds no audio"],
    ["cut.opus", "cut.opus: "],
    ["damaged.flac", "only estimated"],
    ["cut.flac", "the audio breaks off"],
  ]) {
    await drop(name);
    await page.getByRole("alert").getByText(message).waitFor();
  }
  await waveformsDrawn(page); // of what the cut file still holds

  await drop("markup.flac");
  await page.getByRole("heading", { name: MARKUP }).waitFor();
  await page.getByRole("img", { name: "Cover" }).waitFor();
  await button(page, "Solo &lt;b'").waitFor();
  execFileSync("csiss-dec", ["-o", "markup", "markup.flac"], { stdio: "pipe" });
  /** @type {import("playwright-core").Download[]} */
  const downloads = [];
  const saved = page.waitForEvent("download", (download) => downloads.push(download) === 2);
  await button(page, "Save stems").click();
  await saved;
  for (const download of downloads) {
    assert.ok(snr(read(join("markup", download.suggestedFilename())), read(await download.path())) >= 60);
  }
});

test("a served file with no stems gets a message", async (t) => {
  const page = await play(t, "late.flac");
  await page.getByRole("alert").getByText("late.flac has no stems").waitFor();
  await assertAccessible(page);
});
