import { clamp } from "./dom.js";
import { fold, partNames } from "./names.js";

/** @typedef {{least: number, most: number, step: number, rest: number}} Scale */

/** @satisfies {Record<string, Scale>} */
export const SCALES = {
  gain: { least: -48, most: 12, step: 0.5, rest: 0 }, // dB; the least is off
  pan: { least: -1, most: 1, step: 0.05, rest: 0 },
  speed: { least: 50, most: 150, step: 1, rest: 100 }, // per cent
  key: { least: -12, most: 12, step: 1, rest: 0 }, // semitones
  volume: { least: 0, most: 100, step: 1, rest: 100 },
};

const newChannel = () => ({ mute: false, solo: false, gain: 0, pan: 0 });
/** @typedef {ReturnType<typeof newChannel>} Channel what is set for one stem */

/**
 * What the listener has set. As text it is a query, such as `mute=vocals&gain.bass=3&loop=12-20.5&speed=80`.
 * It keeps the parts that the present song lacks, for a later song that has them.
 */
export class Mix {
  /** @type {Map<string, Channel>} by the stem's name, in lower case */
  channels = new Map();
  /** @type {Map<string, string>} the part that each of those names stood for in its song */
  #parts = new Map();
  /** @type {{start: number, end: number} | null} in seconds */
  loop = null;
  speed = SCALES.speed.rest;
  key = SCALES.key.rest;
  volume = SCALES.volume.rest;

  /** People edit links, so it passes over what it does not know, and brings numbers into range. */
  constructor(text = "") {
    for (const [name, value] of new URLSearchParams(text.replace(/^#/, ""))) {
      const [, control, stem] = name.match(/^(gain|pan)\.(.+)$/s) ?? [];
      const times = value.match(/^(\d+\.?\d*)-(\d+\.?\d*)$/);
      if (name === "mute" || name === "solo") this.#channel(fold(value))[name] = true;
      else if (control === "gain" || control === "pan")
        this.#channel(fold(stem))[control] = onScale(value, SCALES[control]);
      else if (name === "speed" || name === "key" || name === "volume") this[name] = onScale(value, SCALES[name]);
      else if (name === "loop" && times) this.loop = { start: Number(times[1]), end: Number(times[2]) };
    }
  }

  toString() {
    const query = new URLSearchParams();
    for (const [stem, channel] of this.channels) {
      for (const name of /** @type {const} */ (["mute", "solo"])) if (channel[name]) query.append(name, stem);
      for (const name of /** @type {const} */ (["gain", "pan"]))
        if (channel[name]) query.append(`${name}.${stem}`, String(channel[name]));
    }
    if (this.loop)
      query.append("loop", [this.loop.start, this.loop.end].map((time) => Number(time.toFixed(5))).join("-"));
    for (const name of /** @type {const} */ (["speed", "key", "volume"])) {
      if (this[name] !== SCALES[name].rest) query.append(name, String(this[name]));
    }
    return String(query);
  }

  /** Returns the channel of each of a song's stems: the one of its name, or else one that played the same part.
   * @param {string[]} names */
  channelsOf(names) {
    const [keys, parts] = [names.map(fold), partNames(names)];
    return keys.map((key, i) => {
      const isSamePart = (/** @type {string} */ other) =>
        !keys.includes(other) && (this.#parts.get(other) ?? other) === parts[i];
      const earlier = [...this.channels.keys()].find(isSamePart);
      if (earlier && !this.channels.has(key)) {
        this.channels.set(key, this.#channel(earlier));
        this.channels.delete(earlier);
      }
      this.#parts.set(key, parts[i]);
      return this.#channel(key);
    });
  }

  resetChannels() {
    for (const channel of this.channels.values()) Object.assign(channel, newChannel());
  }

  /** Forgets what suits only one song. */
  leaveSong() {
    Object.assign(this, { loop: null, speed: SCALES.speed.rest, key: SCALES.key.rest });
  }

  /** @param {string} key */
  #channel(key) {
    const channel = this.channels.get(key) ?? newChannel();
    this.channels.set(key, channel);
    return channel;
  }
}

/** Returns the factor of each stem. A mute wins over a solo. @param {Channel[]} channels */
export function gainsOf(channels) {
  const anySolo = channels.some(({ solo }) => solo);
  return channels.map(({ mute, solo, gain }) =>
    mute || (anySolo && !solo) || gain === SCALES.gain.least ? 0 : 10 ** (gain / 20),
  );
}

/** @param {string} text @param {Scale} scale */
export function onScale(text, { least, most, step, rest }) {
  const value = Number.parseFloat(text.replace("−", "-").replace(",", "."));
  return Number.isNaN(value) ? rest : Number(clamp(Math.round(value / step) * step, least, most).toFixed(2));
}
