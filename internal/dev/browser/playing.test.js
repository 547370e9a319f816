import assert from "node:assert/strict";
import { test } from "node:test";
import { button, slider, stemsReady } from "./browser.js";
import {
  addressOf,
  assertAccessible,
  INSECURE,
  isPressed,
  listen,
  play,
  publish,
  run,
  sounds,
  timeOf,
  visit,
  waveformsDrawn,
} from "./harness.js";
import { amplitudeAt, decibels, locate, loudestVocals, RATE, readLeft, snr, TONES } from "./samples.js";

/** Checks that a recording is an unbroken stretch of a song, and returns the second at which it starts.
 * @param {Float32Array} song @param {Float32Array} heard */
function assertPlays(song, heard) {
  const start = locate(song, heard);
  const ratio = snr(song.subarray(start, start + heard.length), heard);
  assert.ok(ratio > 80, `what was played matches to only ${ratio} dB`);
  return start / RATE;
}

test("it plays the song at rest, and else the remix", async (t) => {
  run("csiss-dec", "--force", "--remix", "vocals=mute", "-o", "karaoke.wav", "loud.flac");
  const page = await visit(t, await play(t, "loud.flac"));
  await waveformsDrawn(page);
  assert.ok(assertPlays(readLeft("loud.flac"), (await listen(page, 1))[0]) < 0.1);

  await page.goto(`${page.url().split("#")[0]}?again#mute=vocals`);
  await slider(page, "Position").fill("1");
  assert.ok(Math.abs(assertPlays(readLeft("karaoke.wav"), (await listen(page, 0.8))[0]) - 1) < 0.1);
  await button(page, "Play").waitFor(); // the end of the song
  assert.equal(await timeOf(page), 0);
});

test("speed, key and pan are heard, and the address brings the mix back", async (t) => {
  const page = await visit(t, await play(t, "tones.flac"));
  const values = { Speed: "50", Key: "7", "Pan bass": "-1", keys: "-48", Volume: "90" };
  for (const [name, value] of Object.entries(values)) await slider(page, name).fill(value);
  await button(page, "Mute vocals").click();
  await button(page, "Chorus").click();
  await page.reload();
  for (const [name, value] of Object.entries(values)) assert.equal(await slider(page, name).inputValue(), value);
  for (const name of ["Mute vocals", "Loop", "Chorus"]) assert.ok(await isPressed(page, name), name);
  assert.equal(await timeOf(page), 10);

  await stemsReady(page);
  const [left, right] = (await listen(page, 0.3)).map((side) => side.subarray(-4096));
  assert.ok(Math.abs(decibels(amplitudeAt(left, TONES.bass * 2 ** (7 / 12)) / TONES.amplitude)) < 3);
  assert.ok(amplitudeAt(right, TONES.bass * 2 ** (7 / 12)) < 1e-4 && loudestVocals(left, [7]) < -60);
  assert.equal(await page.evaluate(() => navigator.mediaSession.metadata?.title), "Tones");
  await assertAccessible(page);

  // A call takes the sound away.
  await page.evaluate(() => ear.context.suspend());
  await button(page, "Play").click();
  await page.waitForFunction(
    () => ear.context.state === "running" && navigator.mediaSession.playbackState === "playing",
  );
});

test("it works by keyboard", async (t) => {
  const page = await visit(t, await play(t, "tones.flac"));
  const { keyboard } = page;
  await button(page, "Mute vocals").click();
  for (let i = 0; i < 4; i++) await keyboard.down("Space"); // it is held
  await keyboard.up("Space");
  await button(page, "Pause").waitFor();
  await keyboard.press("Space");
  await button(page, "Play").waitFor();
  for (let i = 0; i < 4; i++) await keyboard.down("Digit1");
  await keyboard.up("Digit1");
  await keyboard.press("ArrowUp");
  await keyboard.press("s");
  await slider(page, "keys").press("ArrowLeft");
  assert.equal(String(await addressOf(page)), "song=tones&mute=bass&solo=keys&gain.keys=-0.5&mute=vocals");
  await keyboard.press("0");

  for (const [seconds, key] of ["3[", "9]"]) {
    await slider(page, "Position").fill(seconds);
    await keyboard.press(key);
  }
  await slider(page, "Loop end").press("Shift+ArrowLeft");
  assert.equal(String(await addressOf(page)), "song=tones&loop=3-8");
  for (const seconds of ["1", "20"]) {
    await slider(page, "Position").fill(seconds);
    assert.equal(await timeOf(page), 3);
  }
});

test("a mouse makes a loop and drags its edges, and a slip does not", async (t) => {
  const page = await visit(t, await play(t, "tones.flac"));
  const lane = await page.locator(".lane").first().boundingBox();
  assert.ok(lane);
  /** @param {number} from @param {number} to in seconds, of 30 */
  const drag = async (from, to) => {
    await page.mouse.move(lane.x + (lane.width * from) / 30, lane.y + 20);
    await page.mouse.down();
    await page.mouse.move(lane.x + (lane.width * to) / 30, lane.y + 22, { steps: 3 });
    await page.mouse.up();
    return (await addressOf(page))
      .get("loop")
      ?.split("-")
      .map((time) => Math.round(Number(time)));
  };
  assert.deepEqual(await drag(15, 5), [5, 15]);
  assert.deepEqual(await drag(15, 20), [5, 20]);
  assert.deepEqual(await drag(8, 8.6), [5, 20]);
  assert.equal(Math.round(await timeOf(page)), 8);
});

test("on a phone, scrolling changes nothing, and all stays in view and in place", async (t) => {
  const page = await visit(t, await play(t, "twelve.flac"), {
    viewport: { width: 360, height: 640 },
    hasTouch: true,
    isMobile: true,
  });
  const session = await page.context().newCDPSession(page);
  /** @param {import("playwright-core").Locator} target @param {number} across @param {number} along */
  async function swipe(target, across, along) {
    await target.evaluate((element) => element.scrollIntoView({ block: "center" }));
    const box = await target.boundingBox();
    assert.ok(box);
    const at = (/** @type {number} */ share) => [
      { x: box.x + 0.4 * box.width + share * across, y: box.y + box.height / 2 + share * along },
    ];
    await session.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: at(0) });
    for (const share of [0.1, 0.3, 0.6, 1, 1])
      await session.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: at(share) });
    await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  }
  const row = page.locator(".track").nth(5);
  const [fader, pan] = [row.getByRole("slider").first(), row.getByRole("slider").last()];
  await waveformsDrawn(page);
  await swipe(fader, -25, 2);
  assert.ok(Number(await fader.inputValue()) < -6);
  await row.getByRole("button", { name: "dB, reset" }).tap();
  for (const target of [fader, pan, row.locator(".lane"), slider(page, "Position"), slider(page, "Speed")])
    await swipe(target, 20, -90);
  assert.deepEqual([String(await addressOf(page)), await timeOf(page)], ["song=twelve", 0]);

  const labels = await page.locator(".name").allInnerTexts();
  assert.ok(new Set(labels).size === 12 && labels.every((label) => label.length < 12), String(labels));
  await page.locator(".track").last().scrollIntoViewIfNeeded();
  const box = await button(page, "Play").boundingBox();
  assert.ok(box && box.y >= 0 && box.y < 100);
  const heights = await page.locator(".top").evaluate((top) =>
    ["", "The server does not answer, or lacks CORS. Trying again…"].map((textContent) => {
      Object.assign(top.querySelector(".status") ?? {}, { textContent });
      return top.clientHeight;
    }),
  );
  assert.equal(heights[0], heights[1]);
});

test("without a secure context it plays, and says what it lacks", async (t) => {
  const url = (await publish(t, "plain", ["tones.flac"])).replace("127.0.0.1", INSECURE);
  const page = await visit(t, `${url}#mute=vocals&speed=80`);
  await page.getByText("Speed and key need a secure page").waitFor();
  assert.ok(await slider(page, "Speed").isDisabled());
  await button(page, "Play").click();
  await sounds(page);
  const heard = await page.evaluate(() => {
    const samples = new Float32Array(ear.analyser.fftSize);
    ear.analyser.getFloatTimeDomainData(samples);
    return samples;
  });
  assert.ok(loudestVocals(heard) < -30); // a busy machine may have cut the other tones short, which clicks
});
