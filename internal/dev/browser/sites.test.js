// Albums, and hosts that are slow, fail or change.

import assert from "node:assert/strict";
import { test } from "node:test";
import { button, serve, slider } from "./browser.js";
import { addressOf, assertAccessible, isPressed, listen, publish, run, sounds, timeOf, visit } from "./harness.js";
import { loudestVocals } from "./samples.js";

/** @import { Page } from "playwright-core" */

/** @param {Page} page @param {string} name */
const shows = (page, name) => page.getByRole("heading", { name, exact: true }).waitFor();

/** @param {Page} page @param {string} text */
const says = (page, text, state = /** @type {"visible" | "hidden"} */ ("visible")) =>
  page.getByText(text).first().waitFor({ state });

test("an album has a list, links and one decoder, and a mute carries on", async (t) => {
  const url = await publish(t, "album", ["tones.flac", "markup.flac", "song.mp3"], { ranges: true });
  const page = await visit(t, "about:blank");
  let decoders = 0;
  page.on("request", (request) => {
    if (request.url().includes("decoder.wasm")) decoders++;
  });
  await page.goto(`${url}#song=tones&mute=vocals&speed=80&loop=1-5`);
  await shows(page, "Tones");
  await assertAccessible(page);
  await page.waitForFunction(() =>
    [...document.querySelectorAll("nav img")].some((image) => image.getAttribute("src")?.endsWith(".png")),
  );

  await button(page, "Next song").click();
  await button(page, "Mute pad").waitFor(); // this song has no vocals
  await button(page, "Play").click();
  await shows(page, "song"); // it follows by itself
  assert.ok(await isPressed(page, "Mute vocals"));
  await sounds(page);
  assert.equal(String(await addressOf(page)), "song=song&mute=vocals");
  await page.getByRole("link", { name: "Tones" }).click();
  await shows(page, "Tones");
  await button(page, "Previous song").click();
  await shows(page, "song");
  assert.equal(decoders, 1);
  assert.ok((await page.evaluate(() => ears.filter(({ context }) => context.state !== "closed").length)) === 1);
});

for (const song of ["long.opus", "long.mp3", "long.m4a", "long.flac"]) {
  test(`${song} starts, and seeks, while the host holds back its middle`, async (t) => {
    /** @type {(() => void)[]} */
    const held = [];
    let holding = true;
    const url = await publish(t, "slow", [song], {
      ranges: true,
      hold: (name, offset, size) =>
        holding && !/\.json$/.test(name) && name.includes("/songs/") && Math.abs(offset / size - 0.6) < 0.02
          ? new Promise((resolve) => held.push(() => resolve(0)))
          : undefined,
    });
    const page = await visit(t, `${url}#mute=vocals`);
    await button(page, "Play").click();
    await sounds(page);
    holding = false;
    for (const release of held) release();
    await slider(page, "Position").fill("50");
    await page.waitForFunction(() => (document.querySelector("csiss-player")?.currentTime ?? 0) > 50.1);
  });
}

test("it recovers when each download fails once, in any way", async (t) => {
  /** @type {Map<string, number>} */
  const asked = new Map();
  const url = await publish(t, "flaky", ["tones.flac"], {
    intercept({ url = "" }, response) {
      asked.set(url, (asked.get(url) ?? 0) + 1);
      if (!/song\.json|decoder|songs\//.test(url)) return false;
      if (asked.get(url) === 1) response.writeHead(503).end();
      else if (asked.get(url) === 2)
        response.writeHead(200, { "Content-Length": 1e5 }).write("{", () => response.destroy());
      else if (asked.get(url) === 3 && !url.endsWith("flac")) response.end("<!doctype html>Log in to this network");
      else return false;
      return true;
    },
  });
  const page = await visit(t, `${url}#mute=vocals`);
  await says(page, "Trying again");
  assert.ok(loudestVocals((await listen(page, 0.2))[0]) < -60);
  await says(page, "Trying again", "hidden");
});

test("it waits for a server that has stopped, and takes nothing from one with another song", async (t) => {
  const args = ["--preset", "fast", "--mix", "song.wav", "cs.csiss"]; // which the server decodes
  let server = await serve(...args);
  t.after(() => server.stop());
  const listenAt = ["--listen", new URL(server.url).host];
  const page = await visit(t, "about:blank");
  await page.route(/method=stems/, (route) => route.abort());
  await page.goto(`${server.url}#mute=vocals`);
  await button(page, "Play").click();
  await server.stop();
  await page.unroute(/method=stems/);
  await says(page, "The server does not answer.");

  server = await serve(...listenAt, "tones.flac");
  await says(page, "no longer on the server");
  assert.equal(await timeOf(page), 0);
  await server.stop();
  server = await serve(...listenAt, ...args);
  await sounds(page);
  await says(page, "Trying again", "hidden");
});

test("a site that is exported again plays the new song, whatever is cached", async (t) => {
  const url = await publish(t, "again", ["tones.flac"]);
  const page = await visit(t, url);
  await shows(page, "Tones");
  run("csiss", "play", "--force", "--export", "again", "song.mp3");
  await page.goto("about:blank");
  await page.goto(`${url}#song=tones`);
  await shows(page, "song");
  await says(page, "no song named “tones”");
});
