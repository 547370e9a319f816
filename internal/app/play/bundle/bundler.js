import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";

/** @import { BuildOptions, Plugin } from "esbuild" */

/** @type {Plugin} the imports that ../web/modules.d.ts declares */
const imports = {
  name: "csiss",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^script:/ }, ({ path, resolveDir }) => ({
      path: join(resolveDir, path.slice("script:".length)),
      namespace: "script",
    }));
    onLoad({ filter: /./, namespace: "script" }, async ({ path }) => ({
      contents: await bundle(path, { format: "iife" }),
      loader: "text",
    }));
    onLoad({ filter: /\.css$/ }, async ({ path }) => ({
      contents: await styles(path),
      loader: "text",
    }));
    onLoad({ filter: /\.html$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace(/^ +(<!--.*-->)?/gm, ""),
      loader: "text",
    }));
    // The package's own worklet plays whole buffers, or live input at one speed. Ours mixes as it
    // stretches, so it takes only the compiled library, which comes first in the file.
    onLoad({ filter: /SignalsmithStretch\.mjs$/ }, async ({ path }) => {
      const library = (await readFile(path, "utf8")).match(/^var SignalsmithStretch = .*?^}\)\(\);$/ms);
      if (!library) throw new Error(`${path} is laid out in a new way: find the Emscripten module in it`);
      return { contents: `${library[0]}\nexport default SignalsmithStretch;` };
    });
  },
};

/** Returns one script of a file and all that it imports. @param {string} entry @param {BuildOptions} options */
export async function bundle(entry, options) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    target: "es2022",
    charset: "utf8",
    plugins: [imports],
    ...options,
    write: false,
  });
  return outputFiles[0].text;
}

/** Returns a style sheet that Safari 16 can read too. That lacks light-dark(), so it gets the light colours.
 * @param {string} path */
export async function styles(path) {
  const sheet = await bundle(path, { plugins: [], target: "safari16" });
  const palette = sheet.match(/:\w+{[^}]*light-dark[^}]*}/)?.[0].replace(/light-dark\((#\w+),\s*#\w+\)/g, "$1");
  return palette ? `${sheet}@supports not (color:light-dark(red,red)){${palette}}\n` : sheet;
}
