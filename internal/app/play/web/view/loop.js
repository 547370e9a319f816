import { chaptersOf } from "../decode/open.js";
import { clamp, clockText, find, onClick, setPressed } from "./dom.js";
import { follow } from "./gesture.js";
import { instantiate } from "./templates.js";

/** @import { Timeline } from "./timeline.js" */

/** @typedef {{start: number, end: number}} Region in seconds */
/** @typedef {keyof Region} Edge */

const EDGES = /** @type {const} */ (["start", "end"]);
const SHORTEST_SECONDS = 0.25;
/** A press within so many pixels of an edge takes hold of it. */
const GRIP = 8;
/** A drag must be this long to make a loop. A shorter one is a tap that has slipped. */
const NEW_LOOP_PIXELS = 28;
/** How far a key moves an edge, in seconds. With Shift it is ten times as far. */
const NUDGES = new Map([
  ["ArrowLeft", -0.1],
  ["ArrowRight", 0.1],
]);

/** All that shows or sets the loop: its buttons, its edges, the sections, and drags across the waveforms. */
export class Loop {
  /** @type {Region | null} */
  #on = null;

  /**
   * @param {HTMLElement} root
   * @param {Timeline} timeline
   * @param {HTMLElement[]} lanes
   * @param {(loop: Region | null) => void} set
   */
  constructor(root, timeline, lanes, set) {
    this.timeline = timeline;
    this.seconds = timeline.seconds;
    this.set = set;
    /** @type {Region} what the loop repeats, whether or not it is on */
    this.region = { start: 0, end: this.seconds };
    this.desk = find(root, ".desk", HTMLElement);
    this.button = onClick(root, ".loop", () => this.toggle());
    onClick(root, ".loop-start", () => this.mark("start"));
    onClick(root, ".loop-end", () => this.mark("end"));
    for (const lane of lanes) lane.onpointerdown = (down) => this.#press(lane, down);

    const scale = find(root, ".scale", HTMLElement);
    this.handles = EDGES.map((edge) => {
      const handle = find(scale, `.edge.${edge}`, HTMLElement);
      handle.ariaValueMax = String(this.seconds);
      handle.onpointerdown = (down) => this.#dragEdge(handle, scale, down, edge);
      handle.onkeydown = (event) => {
        const nudge = NUDGES.get(event.key);
        if (nudge) set(this.#withEdge(this.region, edge, this.region[edge] + nudge * (event.shiftKey ? 10 : 1)));
        if (nudge) event.preventDefault();
      };
      return handle;
    });

    this.sections = chaptersOf(timeline.song).map((chapter, i) => {
      const title = chapter.title || `Section ${i + 1}`;
      const button = Object.assign(instantiate("section"), { textContent: title, title });
      button.style.setProperty("--start", String(chapter.start / this.seconds));
      button.style.setProperty("--end", String(chapter.end / this.seconds));
      button.onclick = () => {
        if (this.#isOn(chapter)) return set(null);
        set({ start: chapter.start, end: chapter.end });
        timeline.seek(chapter.start);
      };
      return { chapter, button };
    });
    find(root, ".sections", HTMLElement).append(...this.sections.map(({ button }) => button));
  }

  /** Returns a loop cut to the song, or null if too little is left. @param {Region | null} loop */
  fitted(loop) {
    const cut = loop && { start: loop.start, end: Math.min(loop.end, this.seconds) };
    return cut && cut.end - cut.start >= 0.99 * SHORTEST_SECONDS ? cut : null;
  }

  /** @param {Region | null} loop */
  show(loop) {
    this.#on = loop;
    this.region = loop ?? this.region;
    this.#draw(loop);
    setPressed(this.button, loop !== null);
    for (const { chapter, button } of this.sections) setPressed(button, this.#isOn(chapter));
  }

  toggle() {
    this.set(this.#on ? null : this.region);
  }

  /** Puts an edge at the playhead. The other stays, unless it is on the wrong side. @param {Edge} edge */
  mark(edge) {
    const at = { [edge]: this.timeline.now };
    const loop = this.fitted({ ...this.region, ...at }) ?? this.fitted({ start: 0, end: this.seconds, ...at });
    if (loop) this.set(loop);
  }

  /** @param {Region} region */
  #isOn(region) {
    return EDGES.every((edge) => this.#on && Math.abs(this.#on[edge] - region[edge]) < 0.001);
  }

  /** @param {Region | null} loop */
  #draw(loop) {
    this.desk.classList.toggle("looping", loop !== null);
    if (!loop) return;
    for (const [i, edge] of EDGES.entries()) {
      this.desk.style.setProperty(`--loop-${edge}`, String(loop[edge] / this.seconds));
      Object.assign(this.handles[i], { ariaValueNow: loop[edge].toFixed(2), ariaValueText: clockText(loop[edge]) });
    }
  }

  /** @param {Region} region @param {Edge} edge @param {number} time */
  #withEdge(region, edge, time) {
    const [least, most] =
      edge === "start" ? [0, region.end - SHORTEST_SECONDS] : [region.start + SHORTEST_SECONDS, this.seconds];
    return { ...region, [edge]: clamp(time, least, most) };
  }

  /** On a waveform a tap seeks, and a drag moves an edge or makes a new loop.
   * @param {HTMLElement} lane @param {PointerEvent} down */
  #press(lane, down) {
    const perPixel = this.seconds / lane.clientWidth;
    const time = this.#timeAt(lane, down);
    const distanceTo = (/** @type {Edge} */ edge) => Math.abs(this.region[edge] - time) / perPixel;
    const nearest = distanceTo("start") < distanceTo("end") ? "start" : "end";
    if (this.#on && distanceTo(nearest) <= GRIP) return this.#dragEdge(lane, lane, down, nearest);
    this.#drag(lane, down, time, NEW_LOOP_PIXELS, (distance) => {
      const other = clamp(time + distance * perPixel, 0, this.seconds);
      return { start: Math.min(time, other), end: Math.max(time, other) };
    });
  }

  /** @param {HTMLElement} element @param {HTMLElement} scale @param {PointerEvent} down @param {Edge} edge */
  #dragEdge(element, scale, down, edge) {
    const { region } = this;
    const moved = (/** @type {number} */ distance) => region[edge] + (distance * this.seconds) / scale.clientWidth;
    this.#drag(element, down, this.#timeAt(scale, down), 0, (distance) =>
      this.#withEdge(region, edge, moved(distance)),
    );
  }

  /** @param {HTMLElement} scale @param {PointerEvent} event */
  #timeAt(scale, event) {
    const { left, width } = scale.getBoundingClientRect();
    return clamp((event.clientX - left) / width, 0, 1) * this.seconds;
  }

  /**
   * Shows the loop that a drag would make, and sets it when the drag ends.
   * @param {HTMLElement} element
   * @param {PointerEvent} down
   * @param {number} time where a tap seeks to
   * @param {number} slop
   * @param {(distance: number) => Region} regionAt
   */
  #drag(element, down, time, slop, regionAt) {
    let loop = this.#on;
    follow(element, down, {
      slop,
      tap: () => this.timeline.seek(time),
      drag: (distance) => {
        loop = this.fitted(regionAt(distance)) ?? this.#on;
        this.#draw(loop);
      },
      drop: () => this.set(loop),
      cancel: () => this.#draw(this.#on),
    });
  }
}
