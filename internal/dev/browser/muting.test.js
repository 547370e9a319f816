// A muted part is never heard: monkey.js works the player, and the test searches all that came out.

import assert from "node:assert/strict";
import { copyFile, writeFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { PATIENCE_MS } from "./browser.js";
import { visitInFirefox } from "./firefox.js";
import { run, visit } from "./harness.js";
import { host } from "./host.js";
import { loudestVocals } from "./samples.js";

/** @import { TestContext } from "node:test" */

/** Much lower, and the tone would lie among the faint clicks of the other stems. */
const KEYS = [0, -5, 3, 12];

run("csiss", "play", "--force", "--export", "site");
for (const name of ["monkey.js", "ear.js"]) await copyFile(new URL(name, import.meta.url), name);
await writeFile("monkey.html", '<!doctype html><body><script type="module" src="monkey.js"></script>');

/** @type {Record<string, (t: TestContext, url: string) => Promise<unknown>>} */
const browsers = {
  Chromium: async (t, url) => {
    const page = await visit(t, "about:blank");
    await page.goto(`${url}&seed=1`);
    await page.mouse.click(1, 1); // which allows sound
  },
  "a slow Chromium": async (t, url) => {
    const page = await visit(t, "about:blank");
    await (await page.context().newCDPSession(page)).send("Emulation.setCPUThrottlingRate", { rate: 4 });
    await page.goto(`${url}&seed=2&slow`);
    await page.mouse.click(1, 1);
  },
  Firefox: (t, url) => visitInFirefox(t, `${url}&seed=3`),
};

for (const [name, open] of Object.entries(browsers)) {
  test(`200 random moves in ${name} let no muted tone through`, { timeout: 4 * PATIENCE_MS }, async (t) => {
    /** @type {Record<string, (body: Promise<Buffer>) => void>} */
    const receivers = {};
    /** @param {string} name @returns {Promise<Buffer>} */
    const posted = (name) => new Promise((resolve) => Object.assign(receivers, { [`/heard/${name}`]: resolve }));
    const recordings = Promise.race([
      Promise.all([posted("muted"), posted("unmuted")]),
      posted("error").then((message) => assert.fail(String(message))),
    ]);
    const url = await host(t, ".", {
      ranges: true,
      intercept(request, response) {
        const receive = receivers[request.url ?? ""];
        receive?.(buffer(request).finally(() => response.end()));
        return Boolean(receive);
      },
    });
    await open(t, `${url}monkey.html?keys=${KEYS}`);
    const [muted, unmuted] = (await recordings).map((bytes) =>
      loudestVocals(new Float32Array(new Uint8Array(bytes).buffer), KEYS),
    );
    t.diagnostic(`the vocals reach ${muted.toFixed(1)} dB when muted, and ${unmuted.toFixed(1)} dB when not`);
    assert.ok(muted < -60 && unmuted > -6);
  });
}
