// WAV files of 32-bit floats.

/** Returns all of a WAV file that comes before its samples.
 * @param {{sampleRate: number, channels: number, frames: number}} format @param {ArrayBuffer} tags as chunks */
export function header({ sampleRate, channels, frames }, tags = new ArrayBuffer(0)) {
  const frameBytes = 4 * channels;
  const dataBytes = frames * frameBytes;
  const text = (/** @type {string} */ name) => [...new TextEncoder().encode(name)];
  const u16 = (/** @type {number} */ n) => [n & 255, (n >>> 8) & 255];
  const u32 = (/** @type {number} */ n) => [...u16(n), ...u16(n >>> 16)];
  const bytes = (/** @type {number[][]} */ ...fields) => new Uint8Array(fields.flat());
  const ieeeFloat = 3;
  const chunks = new Blob([
    bytes(text("WAVEfmt "), u32(18), u16(ieeeFloat), u16(channels), u32(sampleRate), u32(sampleRate * frameBytes)),
    bytes(u16(frameBytes), u16(32), u16(0), text("fact"), u32(4), u32(frames)),
    tags,
    bytes(text("data"), u32(dataBytes)),
  ]);
  if (chunks.size + dataBytes >= 2 ** 32) throw new Error("the song is too long for a WAV file; use csiss-dec.");
  return new Blob([bytes(text("RIFF"), u32(chunks.size + dataBytes)), chunks]);
}

/** Returns ten seconds of silence. A browser takes a much shorter file for a sound effect. */
export function silentWav() {
  const format = { sampleRate: 8000, channels: 1, frames: 80_000 };
  return new Blob([header(format), new Float32Array(format.frames)], { type: "audio/wav" });
}
