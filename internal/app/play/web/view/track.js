import { find, onClick, setPressed, signedText } from "./dom.js";
import { SCALES } from "./mix.js";
import { Slider } from "./slider.js";
import { instantiate } from "./templates.js";
import { COMPRESSION, Waveform } from "./waveform.js";

/** @import { Song } from "../types.js" */
/** @import { Channel } from "./mix.js" */

const COLOURS = 8;

/** @param {number} gain */
const gainText = (gain) => (gain === SCALES.gain.least ? "off" : `${signedText(gain, gain && 1)} dB`);
/** @param {number} pan */
const panText = (pan) => (pan === 0 ? "centre" : `${pan < 0 ? "L" : "R"} ${Math.round(100 * Math.abs(pan))}`);

/** One stem's row: its mute, solo, fader, pan and waveform. */
export class Track {
  /**
   * @param {Song} song
   * @param {number} index
   * @param {string} label the stem's name, or the part of it that tells it from the others
   * @param {(change: (channel: Channel) => void) => void} edit
   */
  constructor(song, index, label, edit) {
    const { name } = song.stems[index];
    this.edit = edit;
    this.root = instantiate("track");
    this.root.style.setProperty("--colour", `var(--stem-${index % COLOURS})`);
    Object.assign(find(this.root, ".name", HTMLElement), { textContent: label, title: name });
    this.lane = find(this.root, ".lane", HTMLElement);
    this.waveform = new Waveform(song, find(this.lane, "svg", SVGSVGElement));

    this.mute = onClick(this.root, ".mute", () => this.toggle("mute"));
    this.mute.ariaLabel = `Mute ${name}`;
    this.solo = onClick(this.root, ".solo", () => this.toggle("solo"));
    this.solo.ariaLabel = `Solo ${name}`;
    const set = (/** @type {Partial<Channel>} */ values) => edit((channel) => Object.assign(channel, values));
    this.fader = new Slider(find(this.root, ".fader", HTMLElement), name, SCALES.gain, gainText, (gain) =>
      set({ gain }),
    );
    this.pan = new Slider(find(this.root, ".pan", HTMLElement), `Pan ${name}`, SCALES.pan, panText, (pan) =>
      set({ pan }),
    );
  }

  /** @param {"mute" | "solo"} button */
  toggle(button) {
    this.edit((channel) => {
      channel[button] = !channel[button];
    });
  }

  /** @param {Channel} channel @param {number} factor what it comes to, with the other stems' solos */
  show(channel, factor) {
    setPressed(this.mute, channel.mute);
    setPressed(this.solo, channel.solo);
    this.fader.show(channel.gain);
    this.pan.show(channel.pan);
    this.root.classList.toggle("silent", factor === 0);
    this.root.style.setProperty("--scale", String((factor || 1) ** COMPRESSION));
  }
}
