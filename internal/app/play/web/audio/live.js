import { Renderer } from "./renderer.js";
import { BLOCK, newBlock } from "./splice.js";

/** @import { Command, Report, Samples, Settings, Song } from "../types.js" */

const REPORT_SECONDS = 0.04;

/** Runs a renderer for the loudspeakers. It takes the transport's commands, and reports back. */
export class Live {
  closed = false;
  #block = newBlock();
  #taken = BLOCK;
  #serial = 0;
  /** @type {Report | undefined} */
  #reported;

  /**
   * @param {Song} song
   * @param {Settings} settings
   * @param {(message: Report | Samples) => void} send spent samples go back, as this thread must not stop to free them
   */
  constructor(song, settings, send) {
    this.renderer = new Renderer(song, settings, "loudspeakers");
    this.send = send;
  }

  /** @param {Command} command */
  obey(command) {
    const { renderer } = this;
    if ("settings" in command) renderer.set(command.settings);
    else if ("flush" in command) {
      renderer.flush();
      this.#taken = BLOCK;
    } else if ("seek" in command) {
      renderer.seek(command.seek);
      this.#serial = command.serial;
    } else if ("signal" in command) {
      const parts = renderer.mixdown.parts[command.signal];
      const spent = parts.get(command.part);
      if (command.samples) parts.set(command.part, command.samples);
      else parts.delete(command.part);
      if (spent) this.send(spent);
    } else this.closed = true;
  }

  /** Fills the two channels of an output of any length. @param {Float32Array[]} output */
  fill(output) {
    for (let done = 0; done < output[0].length; ) {
      if (this.#taken === BLOCK) {
        this.renderer.render(this.#block);
        this.#taken = 0;
      }
      const count = Math.min(output[0].length - done, BLOCK - this.#taken);
      for (let c = 0; c < 2; c++) output[c].set(this.#block[c].subarray(this.#taken, this.#taken + count), done);
      this.#taken += count;
      done += count;
    }
    this.#report();
  }

  #report() {
    const { position, sounding, ended, song } = this.renderer;
    const state = ended ? "ended" : sounding ? "sounding" : "silent";
    const last = this.#reported;
    const moved = Math.abs(position - (last?.position ?? 0)) > (sounding ? REPORT_SECONDS * song.sampleRate : 0);
    if (last?.serial === this.#serial && last.state === state && !moved) return;
    this.#reported = { serial: this.#serial, position, state };
    this.send(this.#reported);
  }
}
