import { find } from "./dom.js";
import { takeTouches } from "./gesture.js";
import { onScale } from "./mix.js";

/** @import { Scale } from "./mix.js" */

const DOUBLE_TAP_MS = 400;

/** A slider with its value beside it. The value is a button that resets it. */
export class Slider {
  /**
   * @param {HTMLElement} root holds the input and the button
   * @param {string} name
   * @param {Scale} scale
   * @param {(value: number) => string} text
   * @param {(value: number) => void} moved
   */
  constructor(root, name, scale, text, moved) {
    this.scale = scale;
    this.text = text;
    this.value = scale.rest;
    this.readout = find(root, "button", HTMLButtonElement);
    const input = find(root, "input", HTMLInputElement);
    this.input = Object.assign(input, { min: scale.least, max: scale.most, step: scale.step, ariaLabel: name });

    const reset = () => moved(scale.rest);
    // Keys have Delete for this, and need not stop here.
    Object.assign(this.readout, { tabIndex: -1, title: `Back to ${text(scale.rest)}`, onclick: reset });
    input.ondblclick = reset;
    input.oninput = () => moved(input.valueAsNumber);
    input.onkeydown = ({ key }) => {
      if (key === "Delete" || key === "Backspace") reset();
    };
    let tapped = Number.NEGATIVE_INFINITY;
    takeTouches(
      input,
      () => this.show(this.value),
      ({ timeStamp }) => {
        const tap = () => {
          if (timeStamp - tapped < DOUBLE_TAP_MS) reset();
          tapped = timeStamp;
        };
        const [start, perPixel] = [this.value, (scale.most - scale.least) / input.clientWidth];
        const drag = (/** @type {number} */ distance) => moved(onScale(String(start + distance * perPixel), scale));
        return { tap, drag, drop() {}, cancel: () => moved(start) };
      },
    );
  }

  /** @param {number} value */
  show(value) {
    const { input, readout, scale } = this;
    const share = (/** @type {number} */ at) => String((at - scale.least) / (scale.most - scale.least));
    this.value = input.valueAsNumber = value;
    readout.textContent = input.ariaValueText = this.text(value);
    readout.ariaLabel = `${readout.textContent}, reset`;
    readout.classList.toggle("moved", value !== scale.rest);
    input.style.setProperty("--value", share(value));
    input.style.setProperty("--rest", share(scale.rest));
  }

  disable() {
    this.input.disabled = this.readout.disabled = true;
  }
}
