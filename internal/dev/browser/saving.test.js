import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { button } from "./browser.js";
import { assertAccessible, play, publish, run, visit } from "./harness.js";
import { amplitudeAt, decibels, loudestVocals, peakOf, RATE, read, snr, TONES } from "./samples.js";

/** @import { Download, Page } from "playwright-core" */

/** Returns the samples that csiss-dec makes without the vocals. @param {string[]} args */
function karaoke(...args) {
  run("csiss-dec", "--force", "--remix", "vocals=mute", "-o", "karaoke.wav", ...args);
  return read("karaoke.wav");
}

/** Returns the path of the saved mix. @param {Page} page */
async function saveMix(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Save mix").click()]);
  return download.path();
}

/** Checks that Save stems gives the files of csiss-dec. @param {Page} page @param {string} song @param {number} count */
async function assertSavesStems(page, song, count) {
  run("csiss-dec", "--force", "-o", `${song} stems`, song);
  /** @type {Download[]} */
  const downloads = [];
  const saved = page.waitForEvent("download", (download) => downloads.push(download) === count);
  await button(page, "Save stems").click();
  await saved;
  for (const download of downloads) {
    const ratio = snr(read(join(`${song} stems`, download.suggestedFilename())), read(await download.path()));
    assert.ok(ratio >= 60, `${download.suggestedFilename()} of ${song} matches to ${ratio} dB`);
  }
}

test("what is saved from each format is what csiss-dec gives", async (t) => {
  const songs = ["song.wav", "song.mp3", "song.m4a", "loud.opus", "loud.flac", "uneven.flac"];
  const page = await visit(t, `${await publish(t, "formats", songs)}#mute=vocals`);
  for (const [i, song] of songs.entries()) {
    await page.getByRole("link").nth(i).click();
    const ratio = snr(karaoke(song), read(await saveMix(page)));
    t.diagnostic(`${song}: ${ratio.toFixed(1)} dB`);
    assert.ok(ratio >= 60, `the mix of ${song} matches to ${ratio} dB`);
    if (!song.startsWith("song")) await assertSavesStems(page, song, song.startsWith("loud") ? 4 : 2);
  }
});

test("the server decodes a cs stream", async (t) => {
  const args = ["--preset", "fast", "--mix", "song.wav", "cs.csiss"];
  const page = await visit(t, `${await play(t, ...args)}#mute=vocals`);
  assert.ok(snr(karaoke(...args), read(await saveMix(page))) >= 60);
});

test("a bare stream plays with a mixture that is late", async (t) => {
  const args = ["--mix", "late.flac", "coded.csiss"];
  const page = await visit(t, `${await play(t, ...args)}#mute=vocals`);
  assert.ok(snr(karaoke(...args), read(await saveMix(page))) >= 60);
});

test("a saved mix has the speed, key, pans and tags, and does not clip", async (t) => {
  const mix = "speed=125&key=-12&mute=vocals&gain.bass=12&pan.bass=1&pan.keys=-1&loop=1-2";
  const path = await saveMix(await visit(t, `${await play(t, "tones.flac")}#${mix}`));
  const [left, right] = ["c0", "c1"].map((side) => read(path, "-af", `pan=mono|c0=${side}`));
  assert.equal(left.length, (30 / 1.25) * RATE);
  assert.ok(peakOf(right) > 0.9 && peakOf(right) < 0.95);
  const [bassLeft, bassRight] = [left, right].map((side) =>
    amplitudeAt(side.subarray(-RATE, -RATE + 4096), TONES.bass / 2),
  );
  assert.ok(bassRight > 0.7 && decibels(bassLeft / bassRight) < -30);
  const tags = String(execFileSync("ffmpeg", ["-v", "error", "-i", path, "-f", "ffmetadata", "-"]));
  assert.match(tags, /title=Tones/);
  assert.match(tags, /START=8000\nEND=\d+\ntitle=Chorus/);
});

test("a damaged passage is silent while a stem is muted", async (t) => {
  const page = await visit(t, `${await play(t, "damaged.flac")}#mute=vocals`);
  const mix = read(await saveMix(page));
  const levels = [1, 25].map((second) => peakOf(mix.subarray(second * RATE, (second + 1) * RATE)));
  assert.ok(
    levels[0] > TONES.amplitude && levels[1] === 0 && loudestVocals(mix) < -60,
    `${levels} ${loudestVocals(mix)}`,
  );
});

test("the empty page takes a file, and keeps names as text", async (t) => {
  const page = await visit(t, await publish(t, "empty", []));
  await button(page, "Choose a file").waitFor();
  await assertAccessible(page);
  for (const [name, message] of [
    ["late.flac", "late.flac has no stems"],
    ["coded.csiss", "holds no audio"],
    ["cut.opus", "cut.opus"],
    ["damaged.flac", "only estimated"],
    ["cut.flac", "the audio breaks off"],
  ]) {
    await page.locator("#picker").setInputFiles(name);
    await page.getByRole("alert").getByText(message).first().waitFor();
    if (name === "late.flac") await assertAccessible(page);
  }
  await page.locator("#picker").setInputFiles("markup.flac");
  await page.getByRole("heading", { name: '<img src=x onerror="alert(1)">' }).waitFor();
  await page.getByRole("img", { name: "Cover" }).waitFor();
  await button(page, "Solo &lt;b'").waitFor();
  await assertSavesStems(page, "markup.flac", 2);
});
