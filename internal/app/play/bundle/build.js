// Bundles the player's source in ../web into this folder. The result is committed, so that building
// csiss needs only Go. With --check it writes nothing, and fails if the result is stale.

import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle, styles } from "./bundler.js";

const here = fileURLToPath(new URL(".", import.meta.url));

const licences = await readFile(join(here, "LICENSES.txt"), "utf8");
const outputs = {
  "csiss-player.js": await bundle(join(here, "../web/index.js"), {
    format: "esm",
    banner: { js: `/*!\n${licences}*/` },
  }),
  "page.css": await styles(join(here, "../web/page/page.css")),
  "page.js": await bundle(join(here, "../web/page/page.js"), { format: "esm" }),
};
for (const [name, text] of Object.entries(outputs)) {
  const path = join(here, name);
  if (text === (await readFile(path, "utf8").catch(() => ""))) continue;
  if (!process.argv.includes("--check")) await writeFile(path, text);
  else {
    console.error(`${path} is not what the source gives: run 'make generate', and commit the result`);
    process.exitCode = 1;
  }
}
