import { saveMix, saveStems } from "../audio/save.js";
import { errorText, find, onClick } from "./dom.js";

/** @import { Job } from "../audio/save.js" */
/** @import { Transport } from "../audio/transport.js" */

/** The buttons that save, and a save's progress. */
export class Saver {
  /** Settles when no save is under way. */
  idle = Promise.resolve();
  /** Why the last save failed, until the listener does something else. */
  failure = "";

  /** @param {HTMLElement} root @param {Transport} transport @param {() => void} changed */
  constructor(root, transport, changed) {
    this.root = root;
    this.changed = changed;
    const { decoder } = transport;
    const mix = onClick(root, ".save-mix", () => this.#run(mix, (job) => saveMix(decoder, transport.settings, job)));
    const stems = onClick(root, ".save-stems", () => this.#run(stems, (job) => saveStems(decoder, job)));
  }

  /** @param {HTMLElement} origin the button that was pressed @param {(job: Job) => Promise<void>} save */
  #run(origin, save) {
    const panel = find(this.root, ".saving", HTMLElement);
    const buttons = find(this.root, ".save", HTMLElement);
    const bar = find(panel, "progress", HTMLProgressElement);
    const cancelled = new AbortController();
    const finish = (failure = "") => {
      if (cancelled.signal.aborted) return;
      cancelled.abort();
      const hadFocus = panel.matches(":focus-within");
      [panel.hidden, buttons.hidden, this.failure] = [true, false, failure];
      if (hadFocus) origin.focus();
      this.changed();
    };
    [panel.hidden, buttons.hidden, this.failure, bar.value] = [false, true, "", 0];
    onClick(panel, ".cancel", () => finish()).focus();
    this.changed();
    this.idle = save({ signal: cancelled.signal, progress: (value) => Object.assign(bar, { value }) }).then(
      () => finish(),
      (error) => finish(`Nothing was saved: ${errorText(error)}`),
    );
  }
}
