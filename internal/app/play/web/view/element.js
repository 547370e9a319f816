// <csiss-player>. ../csiss-player.d.ts describes it.

import { Output } from "../audio/output.js";
import { Decoder } from "../decode/decoder.js";
import { Network } from "../decode/network.js";
import { linkTo } from "../decode/open.js";
import controlStyles from "./controls.css";
import { errorText, find, setText } from "./dom.js";
import { pressKey } from "./keys.js";
import { Mix } from "./mix.js";
import { Mixer } from "./mixer.js";
import playerStyles from "./player.css";
import rulerStyles from "./ruler.css";
import { instantiate } from "./templates.js";
import trackStyles from "./tracks.css";
import transportStyles from "./transport.css";

/** @import * as api from "../csiss-player.js" */
/** @import { Source } from "../types.js" */

/** A server that renders pages imports this module too, and has no HTMLElement. */
const Base = globalThis.HTMLElement ?? class {};

/** @implements {api.CsissPlayer} */
export class CsissPlayer extends Base {
  static observedAttributes = ["src", "mix"];

  #frame = instantiate("frame");
  #mix = new Mix();
  /** @type {Source | undefined} */
  #source;
  /** @type {Network | undefined} of the song that is open or opening. Closing it ends all that the song started. */
  #network;
  /** @type {Output | undefined} */
  #output;
  /** @type {Mixer | undefined} */
  #mixer;
  /** What was asked for before the song had opened. */
  #pending = { playing: false, time: 0 };

  constructor() {
    super();
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(controlStyles + playerStyles + transportStyles + rulerStyles + trackStyles);
    Object.assign(this.attachShadow({ mode: "open" }), { adoptedStyleSheets: [sheet] }).append(this.#frame);
    this.#frame.onkeydown = this.#frame.onkeyup = (event) => this.pressKey(event);
  }

  connectedCallback() {
    // A script may have set these before the module had loaded.
    for (const name of ["src", "mix"]) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && Reflect.deleteProperty(this, name)) Reflect.set(this, name, early.value);
    }
    if (!this.#network) this.#open();
  }

  disconnectedCallback() {
    queueMicrotask(() => {
      if (this.isConnected) return; // it has only been moved
      this.#close();
      this.#output?.close();
      this.#output = undefined;
      this.#pending = { playing: false, time: 0 };
    });
  }

  /** @param {string} name @param {string | null} old @param {string | null} value */
  attributeChangedCallback(name, old, value) {
    if (value === old) return;
    if (name === "mix") this.mix = value ?? "";
    else this.load(value ? sourceAt(value) : undefined);
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(address) {
    this.setAttribute("src", address);
  }

  get mix() {
    return String(this.#mix);
  }

  set mix(text) {
    this.#mix = new Mix(text ?? "");
    this.#mixer?.setMix(this.#mix);
  }

  get currentTime() {
    return this.#mixer?.timeline.now ?? this.#pending.time;
  }

  set currentTime(seconds) {
    if (!Number.isFinite(Number(seconds))) throw new TypeError("currentTime takes a number of seconds");
    if (this.#mixer) this.#mixer.timeline.seek(seconds);
    else this.#pending.time = Number(seconds);
  }

  get duration() {
    return this.#mixer?.timeline.seconds ?? Number.NaN;
  }

  get paused() {
    return !(this.#mixer?.transport.playing ?? this.#pending.playing);
  }

  /** The open song's description, for our own page. */
  get song() {
    return this.#mixer?.song;
  }

  play() {
    if (this.#mixer) this.#mixer.transport.play();
    else this.#pending.playing = true;
  }

  pause() {
    this.#pending.playing = false;
    this.#mixer?.transport.pause();
  }

  /** @param {KeyboardEvent} event */
  pressKey(event) {
    if (this.#mixer) pressKey(this.#mixer, event);
  }

  /** Replaces the song. Our own page calls it with more than an address. @param {Source | undefined} source */
  load(source) {
    if (this.#source) this.#mix.leaveSong();
    this.#source = source;
    this.#pending = { playing: false, time: 0 };
    this.#close();
    if (this.isConnected) this.#open();
  }

  #close() {
    const hadFocus = this.matches(":focus-within");
    this.#mixer?.close();
    this.#network?.close();
    this.#mixer = this.#network = undefined;
    this.#frame.replaceChildren();
    if (hadFocus) this.#frame.focus({ preventScroll: true });
  }

  async #open() {
    if (!this.#source) return;
    const network = new Network();
    this.#network = network;
    const notice = instantiate("opening");
    const [status, bar] = [find(notice, ".status", HTMLElement), find(notice, "progress", HTMLProgressElement)];
    this.#frame.replaceChildren(notice);
    network.onchange = () => setText(status, network.trouble && `${network.trouble} Trying again…`);
    try {
      const decoder = await Decoder.open(this.#source, network, (value) => Object.assign(bar, { value }));
      network.signal.throwIfAborted();
      this.#show(decoder);
    } catch (error) {
      if (network.signal.aborted) return;
      network.close();
      this.#pending.playing = false;
      this.#frame.replaceChildren(instantiate("failed"));
      setText(find(this.#frame, ".problem", HTMLElement), errorText(error));
      this.dispatchEvent(new ErrorEvent("error", { error, message: errorText(error) }));
      return;
    }
    this.dispatchEvent(new Event("load"));
  }

  /** @param {Decoder} decoder */
  #show(decoder) {
    const { sampleRate } = decoder.song;
    if (this.#output?.context.sampleRate !== sampleRate) {
      this.#output?.close();
      this.#output = undefined; // in case there can be no other
      this.#output = new Output(sampleRate);
    }
    // Listeners may replace the song, so they do not run in the middle of the mixer's work.
    const emit = (/** @type {string} */ type) => queueMicrotask(() => this.dispatchEvent(new Event(type)));
    const mixer = new Mixer(decoder, this.#output, this.#mix, emit);
    this.#mixer = mixer;
    decoder.network.onchange = () => mixer.refresh();
    this.#frame.replaceChildren(mixer.root);
    if (this.#pending.time > 0) mixer.timeline.seek(this.#pending.time);
    if (this.#pending.playing) mixer.transport.play();
  }
}

/** @param {string} address @returns {Source} */
function sourceAt(address) {
  try {
    return { audio: linkTo(address) };
  } catch {
    return { audio: new Blob(), problem: `“${address}” is not an address.` };
  }
}
