// Starts Firefox on a page. It plays only to a sound card, so it gets one that leads nowhere.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

/** @import { TestContext } from "node:test" */

const PREFERENCES = {
  "media.autoplay.default": 0,
  "media.autoplay.block-webaudio": false,
  // No name is looked up, so nothing but this machine's own address can be reached.
  "network.dns.disabled": true,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "app.normandy.enabled": false,
  "browser.shell.checkDefaultBrowser": false,
  "browser.aboutwelcome.enabled": false,
  "browser.newtabpage.enabled": false,
  "browser.preonboarding.enabled": false,
  "browser.startup.homepage_override.mstone": "ignore",
  "dom.ipc.processPrelaunch.enabled": false,
};

/** Shows a page until the test ends. @param {TestContext} t @param {string} url */
export async function visitInFirefox(t, url) {
  const home = await mkdtemp(join(tmpdir(), "csiss-firefox"));
  const socket = join(home, "pulse.socket");
  const env = { PATH: process.env.PATH, HOME: home, XDG_RUNTIME_DIR: home, PULSE_SERVER: `unix:${socket}` };
  /** @type {(() => Promise<unknown>)[]} */
  const stops = [];
  /** @param {string} program @param {string[]} args */
  function start(program, ...args) {
    const child = spawn(program, args, { env, stdio: "ignore" });
    const exited = once(child, "exit");
    stops.unshift(() => Promise.all([child.kill(), exited]));
    return child;
  }
  t.after(async () => {
    for (const stop of stops) await stop();
    await rm(home, { recursive: true, force: true, maxRetries: 5 });
  });

  const modules = ["module-null-sink", `module-native-protocol-unix auth-anonymous=1 socket=${socket}`];
  const pulse = start(
    "pulseaudio",
    "-n",
    "--daemonize=no",
    "--exit-idle-time=-1",
    ...modules.flatMap((name) => ["-L", name]),
  );
  while (!existsSync(socket)) {
    if (pulse.exitCode !== null) throw new Error("pulseaudio did not start");
    await setTimeout(50);
  }
  const lines = Object.entries(PREFERENCES).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`);
  await writeFile(join(home, "user.js"), lines.join(""));
  start(process.env.FIREFOX ?? "firefox", "--headless", "--no-remote", "--profile", home, url);
}
