// Opens the site's song, or a file that the listener picks or drops.

import { browserDecoder, nativeDecoder, nativeLevels } from "./decoders.js";
import { errorText, find } from "./dom.js";
import { get, getFile, program } from "./download.js";
import { Mixer } from "./mixer.js";

/** @import { Decoder, Manifest } from "./types.js" */

/** @typedef {{decoder: Decoder, levels?: {quick: boolean, get: Decoder["levels"]}}} Opened */

const main = find(document, "main", HTMLElement);
const welcome = find(document, ".welcome", HTMLElement);
const problem = find(welcome, ".problem", HTMLElement);
const progress = find(welcome, "progress", HTMLProgressElement);
const picker = find(document, "#picker", HTMLInputElement);

/** @type {Mixer | undefined} */
let mixer;
let attempts = 0;

/** @param {"loading" | "empty" | "failed" | "mixing"} state */
function show(state, message = "") {
  document.body.dataset.state = state;
  problem.textContent = message;
}

/** Replaces the song on the page. @param {() => Promise<Opened | undefined>} load */
async function open(load) {
  const attempt = ++attempts;
  mixer?.close();
  mixer = undefined;
  document.title = "csiss player";
  progress.removeAttribute("value");
  show("loading");
  /** @type {Opened | undefined} */
  let opened;
  try {
    opened = await load();
    if (attempt !== attempts) return opened?.decoder.close();
    if (!opened) return show("empty");
    mixer = new Mixer(opened.decoder, opened.levels ?? { quick: false, get: opened.decoder.levels });
    main.append(mixer.root);
    show("mixing");
  } catch (error) {
    opened?.decoder.close();
    if (attempt === attempts) show("failed", errorText(error));
  }
}

/** @returns {Promise<Opened | undefined>} */
async function loadSiteSong() {
  const manifest = /** @type {Manifest} */ (await (await get("song.json")).json());
  const { native, levels } = manifest;
  if (manifest.problem) throw new Error(manifest.problem);
  if (native === "required") return { decoder: await nativeDecoder() };
  if (!manifest.audio) return undefined;

  const [audio, stream] = await Promise.all([
    getFile(manifest.audio, (done) => progress.setAttribute("value", String(done))),
    manifest.stream && getFile(manifest.stream, () => {}),
  ]);
  try {
    const decoder = await browserDecoder(await program, audio, stream);
    if (levels) return { decoder, levels: { quick: true, get: async (part) => levels[part] } };
    if (!native) return { decoder };
    // The server is several times faster, but may lack ffmpeg.
    return { decoder, levels: { quick: false, get: (part) => nativeLevels(part).catch(() => decoder.levels(part)) } };
  } catch (error) {
    // Not every browser has every codec.
    if (!native) throw error;
    return { decoder: await nativeDecoder().catch(() => Promise.reject(error)) };
  }
}

/** Opens a song, or a mixture together with its .csiss file. @param {File[]} files */
function openFiles(files) {
  const stream = files.find((file) => /\.csiss$/i.test(file.name));
  const audio = files.find((file) => file !== stream);
  if (files.length === 0) return;
  open(async () => {
    if (!audio) throw new Error(`${stream?.name} holds no audio; open it together with the song that it belongs to`);
    return { decoder: await browserDecoder(await program, audio, stream) };
  });
}

picker.onchange = () => {
  openFiles([...(picker.files ?? [])]);
  picker.value = "";
};
for (const button of document.querySelectorAll(".pick")) button.addEventListener("click", () => picker.click());
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  openFiles([...(event.dataTransfer?.files ?? [])]);
});

open(loadSiteSong);
