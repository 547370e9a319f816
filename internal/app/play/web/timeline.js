import { clockText, find, setPressed, setText } from "./dom.js";

/** @import { Transport } from "./transport.js" */

const SHORTEST_LOOP_SECONDS = 0.25;
/** A pointer that moves less than this has clicked, not dragged. */
const DRAG_PIXELS = 5;
/** The seconds between a ruler's marks. */
const MARK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600];
const MARK_PIXELS = 70;

/** All that shows or sets a time: the clock, the ruler, the playhead and the loop. */
export class Timeline {
  #scrubbing = false;
  #shown = Number.NaN;

  /** @param {HTMLElement} root @param {Transport} transport @param {HTMLElement[]} lanes */
  constructor(root, transport, lanes) {
    this.root = root;
    this.transport = transport;
    this.song = transport.song;
    this.seconds = this.song.frames / this.song.sampleRate;
    /** What a loop repeats, whether or not it is on. */
    this.region = { start: 0, end: this.song.frames };
    this.tracks = find(root, ".tracks", HTMLElement);
    this.clock = find(root, ".now", HTMLElement);
    find(root, ".length", HTMLElement).textContent = clockText(this.seconds);

    this.slider = find(root, ".position", HTMLInputElement);
    this.slider.max = String(this.seconds);
    this.slider.oninput = () => {
      this.#scrubbing = true;
      this.update();
    };
    this.slider.onchange = () => {
      this.#scrubbing = false;
      transport.seek(this.slider.valueAsNumber * this.song.sampleRate);
    };
    // A drag that ends where it began changes nothing.
    this.slider.onpointerup = () => setTimeout(() => this.#scrubbing && this.slider.dispatchEvent(new Event("change")));

    this.loopButton = find(root, ".loop", HTMLButtonElement);
    this.loopButton.onclick = () => this.toggleLoop();
    find(root, ".loop-start", HTMLButtonElement).onclick = () => this.markStart();
    find(root, ".loop-end", HTMLButtonElement).onclick = () => this.markEnd();
    for (const lane of lanes) lane.onpointerdown = (event) => this.#drag(lane, event);

    const marks = find(root, ".marks", HTMLElement);
    new ResizeObserver(() => this.#drawRuler(marks)).observe(marks);
  }

  update() {
    const position = this.#scrubbing ? this.slider.valueAsNumber : this.transport.position / this.song.sampleRate;
    // Repainting costs time that decoding needs, so the playhead moves by whole pixels.
    const step = Math.min(this.seconds / innerWidth, 0.25);
    if (Math.abs(position - this.#shown) < step && this.transport.playing) return;
    this.#shown = position;
    if (!this.#scrubbing) this.slider.valueAsNumber = position;
    this.slider.setAttribute("aria-valuetext", `${clockText(position)} of ${clockText(this.seconds)}`);
    this.tracks.style.setProperty("--position", String(position / this.seconds));
    setText(this.clock, clockText(position));
  }

  /** @param {number} seconds */
  skip(seconds) {
    this.transport.seek(this.transport.position + seconds * this.song.sampleRate);
  }

  toggleLoop() {
    this.#setLoop(this.transport.loop === null);
  }

  markStart() {
    const start = this.transport.position;
    this.#setRegion(start, this.#isLoop(start, this.region.end) ? this.region.end : this.song.frames);
    this.#setLoop(true);
  }

  markEnd() {
    const end = this.transport.position;
    this.#setRegion(this.#isLoop(this.region.start, end) ? this.region.start : 0, end);
    this.#setLoop(true);
  }

  /** @param {number} start @param {number} end */
  #isLoop(start, end) {
    return end - start >= SHORTEST_LOOP_SECONDS * this.song.sampleRate;
  }

  /** @param {number} start @param {number} end */
  #setRegion(start, end) {
    if (this.#isLoop(start, end)) this.region = { start, end };
    this.tracks.style.setProperty("--loop-start", String(this.region.start / this.song.frames));
    this.tracks.style.setProperty("--loop-end", String(this.region.end / this.song.frames));
  }

  /** @param {boolean} on */
  #setLoop(on) {
    this.transport.setLoop(on ? this.region : null);
    setPressed(this.loopButton, on);
    this.tracks.classList.toggle("looping", on);
  }

  /** A click on a waveform seeks, and a drag sets the loop. @param {HTMLElement} lane @param {PointerEvent} down */
  #drag(lane, down) {
    if (down.button !== 0) return;
    const { left, width } = lane.getBoundingClientRect();
    /** @param {PointerEvent} event */
    const frameOf = (event) => Math.round(Math.max(0, Math.min((event.clientX - left) / width, 1)) * this.song.frames);
    let dragged = false;
    lane.setPointerCapture(down.pointerId);
    lane.onpointermove = (move) => {
      dragged ||= Math.abs(move.clientX - down.clientX) >= DRAG_PIXELS;
      if (!dragged) return;
      this.#setRegion(Math.min(frameOf(down), frameOf(move)), Math.max(frameOf(down), frameOf(move)));
      this.tracks.classList.add("looping");
    };
    lane.onpointerup = lane.onpointercancel = (up) => {
      lane.onpointermove = lane.onpointerup = lane.onpointercancel = null;
      if (dragged) this.#setLoop(true);
      else if (up.type === "pointerup") this.transport.seek(frameOf(up));
    };
  }

  /** @param {HTMLElement} marks */
  #drawRuler(marks) {
    const least = (this.seconds * MARK_PIXELS) / marks.clientWidth;
    const step = MARK_STEPS.find((seconds) => seconds >= least) ?? this.seconds;
    marks.replaceChildren();
    for (let time = 0; time < this.seconds - least / 2; time += step) {
      const mark = Object.assign(document.createElement("span"), { textContent: clockText(time) });
      mark.style.left = `${(100 * time) / this.seconds}%`;
      marks.append(mark);
    }
  }
}
