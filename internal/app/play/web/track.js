import { find, instantiate, setPressed } from "./dom.js";

/** @import { Levels, Song } from "./types.js" */

/** Waveforms show this power of the amplitude, so that quiet stems can still be read. */
const COMPRESSION = 0.6;
const COLOURS = 8;

/** One stem's row: its fader, mute, solo and waveform. */
export class Track {
  muted = false;
  soloed = false;
  /** The tallest column so far. */
  height = 0;

  /** @param {Song} song @param {number} index @param {() => void} changed */
  constructor(song, index, changed) {
    const { name } = song.stems[index];
    this.song = song;
    this.changed = changed;
    this.root = instantiate("track");
    this.root.style.setProperty("--colour", `var(--stem-${index % COLOURS})`);
    Object.assign(find(this.root, ".name", HTMLElement), { textContent: name, title: name });
    this.lane = find(this.root, ".lane", HTMLElement);
    this.waveform = find(this.root, "svg", SVGSVGElement);
    this.readout = find(this.root, ".decibels", HTMLElement);

    this.mute = find(this.root, ".mute", HTMLButtonElement);
    this.mute.setAttribute("aria-label", `Mute ${name}`);
    this.mute.onclick = () => this.toggle("muted");
    this.solo = find(this.root, ".solo", HTMLButtonElement);
    this.solo.setAttribute("aria-label", `Solo ${name}`);
    this.solo.onclick = () => this.toggle("soloed");

    this.fader = find(this.root, ".fader", HTMLInputElement);
    this.fader.setAttribute("aria-label", name);
    this.fader.oninput = changed;
    this.fader.ondblclick = () => {
      this.fader.value = "0";
      changed();
    };
  }

  /** @param {"muted" | "soloed"} state */
  toggle(state) {
    this[state] = !this[state];
    this.changed();
  }

  reset() {
    this.muted = this.soloed = false;
    this.fader.value = "0";
  }

  /** Shows the controls' state, and returns the linear gain that it comes to. @param {boolean} anySolo */
  update(anySolo) {
    const decibels = this.fader.valueAsNumber;
    const [least, most] = [Number(this.fader.min), Number(this.fader.max)];
    const level = decibels === least ? 0 : 10 ** (decibels / 20);
    const gain = (anySolo ? this.soloed : !this.muted) ? level : 0;

    const sign = ["−", "", "+"][Math.sign(decibels) + 1];
    this.readout.textContent = level === 0 ? "off" : `${sign}${Math.abs(decibels).toFixed(1)} dB`;
    this.fader.setAttribute("aria-valuetext", this.readout.textContent);
    setPressed(this.mute, this.muted);
    setPressed(this.solo, this.soloed);
    this.root.classList.toggle("silent", gain === 0);
    this.root.style.setProperty("--fill", String((decibels - least) / (most - least)));
    this.root.style.setProperty("--scale", String((level || 1) ** COMPRESSION));
    return gain;
  }

  /** Adds a part to the waveform. @param {number} part @param {Levels} levels */
  draw(part, levels) {
    const [left, right] = [part, part + 1].map((bound) => (1000 * this.song.bounds[bound]) / this.song.frames);
    for (const kind of /** @type {const} */ (["peak", "rms"])) {
      const heights = levels[kind].map((level) => level ** COMPRESSION);
      const x = (/** @type {number} */ i) => (left + ((right - left) * (i + 0.5)) / heights.length).toFixed(2);
      const outline = (/** @type {number} */ sign) => {
        const y = heights.map((height) => (sign * height).toFixed(1));
        return [`${left},${y[0]}`, ...y.map((height, i) => `${x(i)},${height}`), `${right},${y.at(-1)}`];
      };
      this.#addShape(kind, [...outline(1), ...outline(-1).reverse()]);
      this.height = Math.max(this.height, ...heights);
    }
    this.#addShape("ground", [`${left},-999`, `${right},-999`, `${right},999`, `${left},999`]);
  }

  /** @param {string} layer @param {string[]} corners */
  #addShape(layer, corners) {
    const path = find(this.waveform, `.${layer}`, SVGPathElement);
    path.setAttribute("d", `${path.getAttribute("d") ?? ""}M${corners.join(" ")}Z`);
  }

  /** @param {number} height the tallest column of any stem */
  fit(height) {
    const half = 1.1 * Math.max(height, 1);
    this.waveform.setAttribute("viewBox", `0 ${-half} 1000 ${2 * half}`);
  }
}
