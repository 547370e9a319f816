// A static web host on this machine, which tests can make as good or as bad as real ones.

import { once } from "node:events";
import { readFile, stat } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, normalize } from "node:path";

/** @import { IncomingMessage, ServerResponse } from "node:http" */
/** @import { TestContext } from "node:test" */

const TYPES = new Map([
  [".html", "text/html"],
  [".js", "text/javascript"],
  [".css", "text/css"],
  [".svg", "image/svg+xml"],
]);
const CHUNK_BYTES = 16 << 10;

/**
 * @typedef {object} Habits
 * @property {boolean} [ranges]
 * @property {boolean} [cors]
 * @property {(request: IncomingMessage, response: ServerResponse) => boolean} [intercept] true if it has answered
 * @property {(name: string, offset: number, size: number) => unknown} [hold] is awaited before each chunk is sent
 */

/** Serves a folder until the test ends, and returns its address.
 * @param {TestContext} t @param {string} folder @param {Habits} habits */
export async function host(t, folder, habits = {}) {
  const server = createServer(async (request, response) => {
    if (habits.intercept?.(request, response)) return;
    const name = normalize(new URL(request.url ?? "", "http://localhost").pathname.replace(/\/$/, "/index.html"));
    const file = await readFile(join(folder, name)).catch(() => {});
    if (habits.cors) response.setHeader("Access-Control-Allow-Origin", "*");
    if (!file) return response.writeHead(404).end();

    const [, first = 0, last] = (habits.ranges && request.headers.range?.match(/^bytes=(\d+)-(\d*)$/)) || [];
    const [start, end] = [Number(first), Math.min(last ? Number(last) + 1 : file.length, file.length)];
    if (first) response.setHeader("Content-Range", `bytes ${start}-${end - 1}/${file.length}`);
    response.writeHead(first ? 206 : 200, {
      "Content-Type": TYPES.get(extname(name)) ?? "application/octet-stream",
      "Content-Length": end - start,
      "Last-Modified": (await stat(join(folder, name))).mtime.toUTCString(),
      "Cache-Control": "max-age=600", // as GitHub Pages has it
    });
    for (let at = start; at < end && !response.destroyed; at += CHUNK_BYTES) {
      await habits.hold?.(name, at, file.length);
      response.write(file.subarray(at, Math.min(at + CHUNK_BYTES, end)));
    }
    response.end();
  }).listen(0, "127.0.0.1");
  t.after(() => {
    server.close();
    server.closeAllConnections();
  });
  await once(server, "listening");
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/`;
}
