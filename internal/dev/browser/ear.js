/**
 * @typedef {object} Block
 * @property {number} frame of the context's clock
 * @property {Float32Array} left
 * @property {Float32Array} right
 *
 * @typedef {object} Ear
 * @property {AudioContext} context
 * @property {AnalyserNode} analyser which hears even where there is no worklet
 * @property {Promise<void>} ready
 * @property {(block: Block) => void} [onblock]
 */

/**
 * Runs in a page before its own scripts, and hears all that reaches the loudspeakers. It listens on
 * the audio thread, so it misses nothing when the machine is busy. `ears` has one for each audio
 * context, and `ear` is the latest.
 */
export function installEar() {
  const processor = `registerProcessor("ear", class extends AudioWorkletProcessor {
    block = { frame: 0, left: new Float32Array(512), right: new Float32Array(512) };
    calls = 0; // Chromium now and then fails to update currentFrame
    process([[left, right]]) {
      const at = 128 * (this.calls++ % 4);
      if (left) this.block.left.set(left, at);
      if (left) this.block.right.set(right ?? left, at);
      if (at === 384) {
        this.port.postMessage({ ...this.block, frame: currentFrame - at });
        this.block.left.fill(0);
        this.block.right.fill(0);
      }
      return true;
    }
  })`;
  /** @type {Ear[]} */
  const ears = [];
  Object.assign(globalThis, { ears });
  globalThis.AudioContext = class extends AudioContext {
    /** @param {AudioContextOptions} [options] */
    constructor(options) {
      super(options);
      const loudspeakers = this.destination;
      const analyser = new AnalyserNode(this, { fftSize: 8192, smoothingTimeConstant: 0 });
      const tap = new GainNode(this);
      Object.defineProperty(this, "destination", { value: tap });
      tap.connect(analyser);
      tap.connect(loudspeakers);
      const script = URL.createObjectURL(new Blob([processor], { type: "text/javascript" }));
      const ready = this.audioWorklet?.addModule(script).then(() => {
        const recorder = new AudioWorkletNode(this, "ear");
        tap.connect(recorder).connect(loudspeakers);
        recorder.port.onmessage = ({ data }) => ear.onblock?.(data);
      });
      /** @type {Ear} */
      const ear = { context: this, analyser, ready };
      ears.push(ear);
      Object.assign(globalThis, { ear });
    }
  };
}
