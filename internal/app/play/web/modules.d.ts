// What ../bundle/build.js makes of imports that are not plain modules.

declare module "*.html" {
  const text: string;
  export default text;
}

declare module "*.css" {
  const text: string;
  export default text;
}

/** A script for another thread, bundled with all that it imports. */
declare module "script:*" {
  const source: string;
  export default source;
}

declare module "signalsmith-stretch" {
  /** The library's C interface. Its samples are in buffers in its own memory. */
  export interface StretchModule {
    HEAP8: Int8Array;
    _configure(channels: number, block: number, interval: number, spreadWork: boolean): void;
    _setBuffers(channels: number, frames: number): number;
    _inputLatency(): number;
    _outputLatency(): number;
    _setTransposeSemitones(semitones: number, tonalityLimit: number): void;
    _reset(): void;
    _seek(frames: number, speed: number): void;
    _process(inputFrames: number, outputFrames: number): void;
  }
  export default function load(): Promise<StretchModule>;
}
