import engine from "script:./engine.js";
import { scriptAddress } from "../decode/script.js";
import { Live } from "./live.js";

/** @import { Command, Report, Samples, Settings, Song } from "../types.js" */

/** Without a worklet the page's own thread makes the sound, and needs slack for its other work. */
const FALLBACK_FRAMES = 4096;

export const newEngineWorker = () => new Worker(scriptAddress(engine));

/** An audio context at one sample rate. It serves song after song, as a phone starts a new one only at a touch. */
export class Output {
  /** @param {number} sampleRate */
  constructor(sampleRate) {
    try {
      this.context = new AudioContext({ sampleRate, latencyHint: "playback" });
    } catch {
      throw new Error(`This browser cannot play sound at ${sampleRate} Hz.`);
    }
    /** Whether it has a worklet, which a page that is not a secure context cannot. */
    this.hasWorklet = Promise.resolve(this.context.audioWorklet?.addModule(scriptAddress(engine))).then(
      () => Boolean(this.context.audioWorklet),
      () => false,
    );
  }

  /**
   * Starts a song's renderer, and returns the function that commands it.
   * @param {Song} song
   * @param {Settings} settings
   * @param {(message: Report | Samples) => void} receive
   * @returns {Promise<(command: Command) => void>}
   */
  async connect(song, settings, receive) {
    const { context } = this;
    const hasWorklet = await this.hasWorklet;
    if (context.state === "closed") return () => {};
    if (hasWorklet) {
      const options = { numberOfInputs: 0, outputChannelCount: [2], processorOptions: { song, settings } };
      const node = new AudioWorkletNode(context, "csiss-player", options);
      node.port.onmessage = ({ data }) => receive(data);
      node.connect(context.destination);
      return (command) => {
        node.port.postMessage(command, "samples" in command && command.samples ? [command.samples.buffer] : []);
        if ("close" in command) node.disconnect();
      };
    }
    const live = new Live(song, settings, (message) => queueMicrotask(() => receive(message)));
    const node = context.createScriptProcessor(FALLBACK_FRAMES, 0, 2);
    node.onaudioprocess = ({ outputBuffer }) => live.fill([0, 1].map((c) => outputBuffer.getChannelData(c)));
    node.connect(context.destination);
    return (command) => {
      live.obey(command);
      if ("close" in command) Object.assign(node, { onaudioprocess: null }).disconnect();
    };
  }

  /** Starts the sound, which a browser allows only after the listener has touched the page. */
  resume() {
    // Or an iPhone in silent mode treats it as a sound effect.
    const { audioSession } = /** @type {{audioSession?: {type: string}}} */ (navigator);
    if (audioSession?.type === "auto") audioSession.type = "playback";
    this.context.resume().catch(() => {}); // the context's state tells
  }

  close() {
    this.context.close().catch(() => {});
  }
}
