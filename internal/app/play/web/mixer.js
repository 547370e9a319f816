import { errorText, find, instantiate, setText } from "./dom.js";
import { partAt, partCount } from "./parts.js";
import { remixOutputs, save, stemOutputs } from "./save.js";
import { Timeline } from "./timeline.js";
import { Track } from "./track.js";
import { Transport } from "./transport.js";

/** @import { Decoder } from "./types.js" */

const SKIP_SECONDS = 5;

/** The view of one open song. */
export class Mixer {
  /** @type {number[]} */
  #gains = [];
  /** Settles when no save is under way. */
  #saved = Promise.resolve();
  #closed = new AbortController();

  /**
   * @param {Decoder} decoder
   * @param {{quick: boolean, get: Decoder["levels"]}} levels quick if they cost no decoding
   */
  constructor(decoder, levels) {
    this.decoder = decoder;
    this.song = decoder.song;
    this.root = instantiate("mixer");
    this.status = find(this.root, ".status", HTMLElement);
    this.#showSong();

    this.tracks = this.song.stems.map((_, i) => new Track(this.song, i, () => this.#applyFaders()));
    find(this.root, ".tracks", HTMLElement).append(...this.tracks.map((track) => track.root));
    this.transport = new Transport(decoder, (error) => this.#warn(errorText(error)));
    const lanes = this.tracks.map((track) => track.lane);
    this.timeline = new Timeline(this.root, this.transport, lanes);

    this.playButton = this.#onClick(".play", () => this.#togglePlay());
    this.#onClick(".rewind", () => this.transport.seek(this.transport.loop?.start ?? 0));
    this.#onClick(".reset", () => this.#reset());
    this.#onClick(".save-mix", () => this.#save(remixOutputs(this.song, this.#gains)));
    this.#onClick(".save-stems", () => this.#save(stemOutputs(this.song)));
    addEventListener("keydown", (event) => this.#press(event), { signal: this.#closed.signal });

    this.#applyFaders();
    this.#animate();
    this.#drawWaveforms(levels).catch((error) => this.#warn(errorText(error)));
  }

  close() {
    this.#closed.abort();
    this.transport.close();
    this.decoder.close();
    this.root.remove();
  }

  /** @param {string} selector @param {() => void} act */
  #onClick(selector, act) {
    return Object.assign(find(this.root, selector, HTMLButtonElement), { onclick: act });
  }

  #showSong() {
    const { title, artist, cover, stems, damage } = this.song;
    document.title = artist ? `${title} · ${artist}` : title;
    find(this.root, "h1", HTMLElement).textContent = title;
    find(this.root, ".artist", HTMLElement).textContent =
      artist || `${stems.length} stem${stems.length > 1 ? "s" : ""}`;
    const image = find(this.root, ".cover", HTMLImageElement);
    const standIn = image.src;
    image.addEventListener("error", () => image.setAttribute("src", standIn), { once: true });
    if (cover) Object.assign(image, { src: cover, alt: "Cover" });
    if (damage) this.#warn(damage);
  }

  /** @param {string} text */
  #warn(text) {
    setText(find(this.root, ".warning", HTMLElement), text);
  }

  #togglePlay() {
    if (this.transport.playing) this.transport.pause();
    else this.transport.play();
    this.#refresh();
  }

  #reset() {
    for (const track of this.tracks) track.reset();
    this.#applyFaders();
  }

  #applyFaders() {
    const anySolo = this.tracks.some((track) => track.soloed);
    this.#gains = this.tracks.map((track) => track.update(anySolo));
    this.transport.setFaders(this.#gains);
  }

  #animate() {
    if (this.#closed.signal.aborted) return;
    this.#refresh();
    requestAnimationFrame(() => this.#animate());
  }

  #refresh() {
    const { playing, behind, hasStems, hasFailed } = this.transport;
    this.timeline.update();
    this.playButton.classList.toggle("playing", playing);
    setText(find(this.playButton, "span", HTMLElement), playing ? "Pause" : "Play");
    let status = "";
    if (hasFailed) status = "The stems cannot be decoded, so you hear the song as it is.";
    else if (behind) status = "This device cannot keep up, so you hear the song as it is. Pause to let it catch up.";
    else if (!hasStems) status = "Decoding the stems…";
    setText(this.status, status);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.metaKey || ((event.ctrlKey || event.altKey) && !"[]".includes(event.key))) return;
    const target = /** @type {Element} */ (event.target);
    const onFader = target.matches(".fader");
    const track = this.tracks[Number(event.code.match(/^Digit([1-9])$/)?.[1]) - 1];
    if (event.key === " " && !target.matches("button, summary")) this.#togglePlay();
    else if (event.key === "ArrowLeft" && !onFader) this.timeline.skip(-SKIP_SECONDS);
    else if (event.key === "ArrowRight" && !onFader) this.timeline.skip(SKIP_SECONDS);
    else if (event.key.toLowerCase() === "l") this.timeline.toggleLoop();
    else if (event.key === "[") this.timeline.markStart();
    else if (event.key === "]") this.timeline.markEnd();
    else if (track) track.toggle(event.shiftKey ? "soloed" : "muted");
    else if (event.key === "0") this.#reset();
    else return;
    event.preventDefault();
  }

  /** @param {{quick: boolean, get: Decoder["levels"]}} levels */
  async #drawWaveforms(levels) {
    const missing = Array.from({ length: partCount(this.song) }, (_, part) => part);
    while (missing.length > 0 && !this.#closed.signal.aborted) {
      if (!levels.quick) await this.#spareTime();
      // What is about to be heard comes first.
      const playing = partAt(this.song, this.transport.position);
      const next = missing.findIndex((part) => part >= playing);
      const [part] = missing.splice(Math.max(next, 0), 1);
      for (const [i, stem] of (await levels.get(part)).entries()) this.tracks[i].draw(part, stem);
      const height = Math.max(...this.tracks.map((track) => track.height));
      for (const track of this.tracks) track.fit(height);
    }
    this.timeline.tracks.removeAttribute("data-drawing");
  }

  /** Waits until neither playing nor saving needs the processor. */
  async #spareTime() {
    await this.#saved;
    while (this.transport.isHungry && !this.#closed.signal.aborted) {
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  }

  /** @param {import("./save.js").Output[]} outputs */
  #save(outputs) {
    const panel = find(this.root, ".saving", HTMLElement);
    const buttons = find(this.root, ".save", HTMLElement);
    const bar = find(panel, "progress", HTMLProgressElement);
    const cancelled = new AbortController();
    const origin = document.activeElement;
    const cancel = this.#onClick(".cancel", () => cancelled.abort());
    [panel.hidden, buttons.hidden] = [false, true];
    cancel.focus();
    this.#saved = save(this.decoder, outputs, cancelled.signal, (done) => bar.setAttribute("value", String(done)))
      .catch((error) => this.#warn(`Nothing was saved: ${errorText(error)}`))
      .finally(() => {
        const hadFocus = document.activeElement === cancel;
        [panel.hidden, buttons.hidden] = [true, false];
        if (hadFocus && origin instanceof HTMLElement) origin.focus();
      });
  }
}
