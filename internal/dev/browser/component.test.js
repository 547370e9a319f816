// The npm package, in a project of its own, and the module on another origin than its page.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFile, mkdir, readdir, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { build, createServer } from "vite";
import { button } from "./browser.js";
import { run, sounds, visit } from "./harness.js";
import { host } from "./host.js";
import { readLeft, snr } from "./samples.js";

/** @import { Page } from "playwright-core" */

const PLAYERS =
  '<csiss-player src="/tones.flac" mix="mute=vocals"></csiss-player><csiss-player src="/long.opus"></csiss-player>';

const PROJECT = {
  "package.json": '{"private": true, "type": "module"}',
  "index.html": `<!doctype html><script type="module" src="main.ts"></script><input>${PLAYERS}`,
  "main.ts": `import { open, type Song } from "csiss-player";
    const player = document.querySelector("csiss-player");
    const time: number | undefined = player?.currentTime;
    const opener: (source: Blob) => Promise<Song> = open;
    // @ts-expect-error: the types are not all any
    () => open(1);
    Object.assign(globalThis, { time, openSong: opener });`,
};

/** Plays both players, each with its own keys, and then removes them. @param {Page} page */
async function assertTwoPlay(page) {
  const [first, second] = [0, 1].map((i) => page.locator("csiss-player").nth(i));
  for (const player of [first, second]) await button(player, "Play").click();
  await Promise.all([sounds(page, 0), sounds(page, 1)]);
  await page.keyboard.press("Space");
  await button(second, "Play").waitFor();
  await page.locator("body > input").pressSequentially("1 l");
  assert.deepEqual(
    await page.evaluate(() => [...document.querySelectorAll("csiss-player")].map(({ mix, paused }) => [mix, paused])),
    [
      ["mute=vocals", false],
      ["", true],
    ],
  );

  assert.ok(page.workers().length >= 4);
  const closed = page.workers().map((worker) => new Promise((resolve) => worker.on("close", resolve)));
  await page.evaluate(() => document.body.replaceChildren());
  await Promise.all(closed);
  await page.waitForFunction(() => ears.every(({ context }) => context.state === "closed"));
  assert.equal(await page.evaluate(() => navigator.mediaSession.metadata), null);
}

test("the npm package works in a Vite project", async (t) => {
  const root = resolve("project");
  await mkdir(join(root, "public"), { recursive: true });
  for (const [name, text] of Object.entries(PROJECT)) await writeFile(join(root, name), text);
  for (const name of ["tones.flac", "long.opus"]) await copyFile(name, join(root, "public", name));
  const archive = resolve("dist", (await readdir("dist")).find((name) => name.endsWith(".tgz")) ?? "");
  execFileSync("npm", ["install", "--offline", "--no-audit", "--no-fund", archive], { cwd: root });
  const tsc = fileURLToPath(import.meta.resolve("../../../node_modules/.bin/tsc"));
  execFileSync(tsc, ["--noEmit", "--strict", "--module", "nodenext", "main.ts"], { cwd: root, stdio: "inherit" });
  // As a server that renders pages does.
  execFileSync("node", ["--input-type=module", "-e", 'import "csiss-player"'], { cwd: root });

  await build({ root, logLevel: "error" });
  await assertTwoPlay(await visit(t, await host(t, join(root, "dist"), { ranges: true })));

  const server = await (await createServer({ root, logLevel: "error", server: { host: "127.0.0.1" } })).listen();
  t.after(() => server.close());
  await button((await visit(t, server.resolvedUrls?.local[0] ?? "")).locator("csiss-player").first(), "Play").waitFor();
});

test("the exported module works from another origin, on a host without ranges", async (t) => {
  run("csiss", "play", "--force", "--export", "site");
  const elsewhere = await host(t, ".", { cors: true, ranges: true });
  const module = `${elsewhere}site/csiss-player.js`;
  await writeFile("two.html", `<!doctype html><script type="module" src="${module}"></script><input>${PLAYERS}`);
  const page = await visit(t, `${await host(t, ".")}two.html`);
  await assertTwoPlay(page);

  run("csiss-dec", "--force", "--from", "3.5", "--to", "9", "-o", "range", "long.flac");
  const results = await page.evaluate(
    async ([module, elsewhere]) => {
      /** @type {typeof import("../../app/play/web/csiss-player.js")} */
      const { open } = await import(module);
      const failure = (/** @type {Promise<unknown>} */ work) => work.then(() => "none", String);
      const results = [];
      for (const source of [`${elsewhere}long.flac`, await (await fetch("long.flac")).blob()]) {
        const song = await open(source);
        const buffers = await song.decode(3.5, 9);
        const errors = [
          await failure(song.decode(70, 80)),
          await failure(open("missing.opus")),
          await failure(open("late.flac")),
        ];
        song.close();
        errors.push(await failure(song.decode(0, 1)));
        results.push({
          stems: song.stems,
          duration: song.duration,
          left: buffers.map((buffer) => buffer.getChannelData(0)),
          errors,
        });
      }
      return results;
    },
    [module, elsewhere],
  );
  for (const { stems, duration, left, errors } of results) {
    assert.deepEqual([stems.toSorted(), duration], [["drums", "vocals"], 60]);
    for (const [i, name] of stems.entries()) assert.ok(snr(readLeft(`range/${name}.wav`), left[i]) > 60);
    for (const [i, cause] of [/RangeError/, /404/, /no stems/, /closed/].entries()) assert.match(errors[i], cause);
  }
});
