import { clamp, clockText, find, onClick, setText } from "./dom.js";
import { takeTouches } from "./gesture.js";

/** @import { Transport } from "../audio/transport.js" */

/** The seconds between a ruler's marks. */
const MARK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600];
const MARK_PIXELS = 70;

/** All that shows or moves the playhead: the clock, the ruler and the line across the waveforms. */
export class Timeline {
  /** @type {number | undefined} where the playhead is being dragged to, in seconds */
  #scrubbed;
  #shown = Number.NaN;
  #width = 1;

  /** @param {HTMLElement} root @param {Transport} transport */
  constructor(root, transport) {
    this.transport = transport;
    this.song = transport.song;
    this.seconds = this.song.frames / this.song.sampleRate;
    this.playhead = [...root.querySelectorAll(".playhead")].filter((line) => line instanceof HTMLElement);
    this.clock = find(root, ".now", HTMLElement);
    find(root, ".length", HTMLElement).textContent = clockText(this.seconds);
    onClick(root, ".rewind", () => transport.seek(0));

    this.slider = find(root, ".position", HTMLInputElement);
    this.slider.max = String(this.seconds);
    this.#connectSlider();

    const marks = find(root, ".marks", HTMLElement);
    this.resizes = new ResizeObserver(() => this.#drawRuler(marks));
    this.resizes.observe(marks);
  }

  get now() {
    return this.transport.position / this.song.sampleRate;
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#scrubbed = undefined;
    this.#shown = Number.NaN;
    this.transport.seek(seconds * this.song.sampleRate);
  }

  update() {
    const time = this.#scrubbed ?? this.now;
    this.slider.valueAsNumber = time;
    // Repainting costs time that decoding needs, so the playhead moves by whole pixels.
    if (Math.abs(time - this.#shown) < Math.min(this.seconds / this.#width, 0.25) && this.transport.sounding) return;
    this.#shown = time;
    this.slider.ariaValueText = `${clockText(time)} of ${clockText(this.seconds)}`;
    for (const line of this.playhead) line.style.setProperty("--position", String(time / this.seconds));
    setText(this.clock, clockText(time));
  }

  close() {
    this.resizes.disconnect();
  }

  /** @param {number | undefined} time */
  #scrub(time) {
    this.#scrubbed = time;
    this.update();
  }

  /** A drag shows where it would go, and goes there when it ends. */
  #connectSlider() {
    const { slider } = this;
    const drop = () => this.#scrubbed !== undefined && this.seek(this.#scrubbed);
    let held = false;
    slider.oninput = () => (held ? this.#scrub(slider.valueAsNumber) : this.seek(slider.valueAsNumber));
    slider.onchange = () => (held || slider.valueAsNumber === this.now ? undefined : this.seek(slider.valueAsNumber));
    slider.onmousedown = () => {
      held = true;
    };
    slider.onmouseup = slider.onblur = () => {
      held = false;
      drop();
    };
    takeTouches(
      slider,
      () => this.update(),
      (down) => {
        const { left, width } = slider.getBoundingClientRect();
        const timeAt = (distance = 0) => clamp((down.clientX + distance - left) / width, 0, 1) * this.seconds;
        return {
          tap: () => this.seek(timeAt()),
          drag: (distance) => this.#scrub(timeAt(distance)),
          drop,
          cancel: () => this.#scrub(undefined),
        };
      },
    );
  }

  /** @param {HTMLElement} marks */
  #drawRuler(marks) {
    this.#width = Math.max(marks.clientWidth, 1);
    const least = (this.seconds * MARK_PIXELS) / this.#width;
    const step = MARK_STEPS.find((seconds) => seconds >= least) ?? this.seconds;
    marks.replaceChildren();
    for (let time = 0; time < this.seconds - least / 2; time += step) {
      const mark = Object.assign(document.createElement("span"), { textContent: clockText(time) });
      mark.style.left = `${(100 * time) / this.seconds}%`;
      marks.append(mark);
    }
  }
}
