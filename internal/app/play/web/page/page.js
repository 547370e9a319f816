// The page of `csiss play`: one <csiss-player>, the site's songs, the address, and files that the listener brings.

import { Network } from "../decode/network.js";
import { clockText, find, onClick } from "../view/dom.js";

/** @import { Entry, Manifest, Source } from "../types.js" */
/** @import { CsissPlayer } from "../view/element.js" */

const RETRY_MS = 500;

await customElements.whenDefined("csiss-player");
const player = /** @type {CsissPlayer} */ (find(document, "csiss-player", HTMLElement));
const problem = find(document, ".problem", HTMLElement);
const picker = find(document, "#picker", HTMLInputElement);
const nav = find(document, "nav", HTMLElement);

/** @type {Entry[]} */
let songs = [];
/** @type {Entry | undefined} none while a file of the listener's is open */
let current;
/** A drag makes many changes, and the address waits for its end. */
let dragging = false;

/** @param {Source} source */
function load(source) {
  current = songs.find((song) => song === source);
  document.body.dataset.state = "song";
  document.title = current?.title ?? "csiss player";
  problem.textContent = "";
  player.load(source);
  for (const [i, link] of nav.querySelectorAll("a").entries()) {
    link.ariaCurrent = songs[i] === current ? "true" : null;
    // Only the list scrolls: the page stays with the faders.
    if (songs[i] === current) find(nav, "ol", HTMLElement).scrollTo(link.offsetLeft - 48, link.offsetTop - 160);
  }
}

/** Goes to another song with the same parts muted. @param {Source} source */
function change(source, plays = !player.paused) {
  load(source);
  if (plays) player.play();
  writeAddress();
}

/** @param {number} step @param {boolean} [plays] */
function skip(step, plays) {
  const index = current ? songs.indexOf(current) + step : Math.min(step, 0);
  change(songs[(index + songs.length) % songs.length], plays);
}

function readAddress() {
  const id = new URLSearchParams(location.hash.slice(1)).get("song")?.normalize();
  const named = songs.find((song) => song.id.normalize() === id);
  const song = named ?? songs[0];
  if (song && song !== current) load(song);
  player.mix = location.hash;
  problem.textContent = id && song && !named ? `This site has no song named “${id}”, so this is its first.` : "";
}

/** @param {Entry | undefined} song */
const songQuery = (song) => (song ? String(new URLSearchParams({ song: song.id })) : "");

let retry = 0;
function writeAddress() {
  clearTimeout(retry);
  const hash = `#${[songQuery(current), player.mix].filter(Boolean).join("&")}`;
  try {
    history.replaceState(null, "", hash);
  } catch {
    // Browsers refuse, aloud or in silence, to change it as often as a held key repeats.
  }
  if (location.hash !== new URL(hash, location.href).hash) retry = window.setTimeout(writeAddress, RETRY_MS);
}

function showList() {
  const template = find(document, "template", HTMLTemplateElement);
  for (const song of songs) {
    const item = document.importNode(template.content, true);
    const link = Object.assign(find(item, "a", HTMLAnchorElement), { href: `#${songQuery(song)}` });
    link.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      if (song !== current) change(song);
    };
    find(item, "b", HTMLElement).textContent = song.title;
    find(item, "small", HTMLElement).textContent = [song.seconds && clockText(song.seconds), song.artist]
      .filter(Boolean)
      .join(" · ");
    const image = find(item, "img", HTMLImageElement);
    image.addEventListener("error", () => image.setAttribute("src", "icon.svg"), { once: true });
    if (song.cover) image.src = song.cover;
    find(nav, "ol", HTMLElement).append(item);
  }
  find(nav, ".count", HTMLElement).textContent = `${songs.length} songs`;
  for (const [selector, action, step] of /** @type {const} */ ([
    [".previous", "previoustrack", -1],
    [".next", "nexttrack", 1],
  ])) {
    onClick(nav, selector, () => skip(step));
    navigator.mediaSession?.setActionHandler(action, () => skip(step));
  }
  nav.hidden = false;
}

/** Opens a song, or a mixture together with its .csiss file. @param {File[]} files */
function openFiles(files) {
  const stream = files.find((file) => /\.csiss$/i.test(file.name));
  const audio = files.find((file) => file !== stream);
  if (audio) change({ audio, stream }, false);
  else if (stream)
    change({
      audio: stream,
      problem: `${stream.name} holds no audio. Open it together with the song that it belongs to.`,
    });
}

player.addEventListener("mixchange", () => {
  problem.textContent = "";
  if (!dragging) writeAddress();
});
addEventListener("pointerdown", () => {
  dragging = true;
});
for (const type of ["pointerup", "pointercancel", "contextmenu"]) {
  addEventListener(type, () => {
    dragging = false;
    if (document.body.dataset.state === "song") writeAddress();
  });
}
player.addEventListener("load", () => {
  document.title = [player.song?.title, player.song?.artist].filter(Boolean).join(" · ");
});
player.addEventListener("ended", () => current && current !== songs.at(-1) && skip(1, true));
addEventListener("hashchange", readAddress);
// The page has only this player, so all keys are its own.
for (const type of /** @type {const} */ (["keydown", "keyup"]))
  addEventListener(type, (event) => player.pressKey(event));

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

const network = new Network();
network.onchange = () => {
  problem.textContent = network.trouble && `${network.trouble} Trying again…`;
};
// The list is never taken from a cache. The songs' addresses change with their bytes, so those may be.
songs = /** @type {Manifest} */ (await network.json("song.json", { cache: "no-store" })).songs ?? [];
if (songs.length > 1) showList();
if (document.body.dataset.state === "loading") {
  document.body.dataset.state = "empty";
  readAddress();
}
