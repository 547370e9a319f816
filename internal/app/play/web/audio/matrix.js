// How much of each channel of each stem goes to the left and to the right.

/** @import { Settings, Song } from "../types.js" */

const HALF_POWER = Math.SQRT1_2;
/** @type {Record<string, [number, number]>} as ITU-R BS.775 has them, but for the subwoofer, which a stem may need */
const SPEAKERS = {
  L: [1, 0],
  R: [0, 1],
  C: [HALF_POWER, HALF_POWER],
  l: [HALF_POWER, 0], // beside or behind the listener
  r: [0, HALF_POWER],
  c: [0.5, 0.5], // the subwoofer, or the middle of the back
};
/** The speakers of WAV and FLAC, by the number of channels. */
const LAYOUTS = ["", "", "LR", "LRC", "LRlr", "LRClr", "LRCclr", "LRCcclr", "LRCclrlr"];

/** Whether the mix is that of the file itself. @param {Settings} settings */
export const isAtRest = ({ gains, pans }) => gains.every((gain) => gain === 1) && pans.every((pan) => pan === 0);

/** Whether speed or key is changed. @param {Settings} settings */
export const isStretched = ({ speed, key }) => speed !== 1 || key !== 0;

/** Returns two factors, left and right, for each channel of each stem. @param {Song} song @param {Settings} settings */
export function stemFactors(song, { gains, pans, level, volume }) {
  return song.stems.flatMap(({ channels }, i) => factors(song, channels, gains[i] * level * volume, pans[i]));
}

/** Returns the same for the mixture. That holds every stem, so it is silent unless the mix is at rest.
 * @param {Song} song @param {Settings} settings */
export function mixtureFactors(song, settings) {
  return factors(song, song.channels, isAtRest(settings) ? settings.volume : 0, 0);
}

/**
 * A pan moves one side over to the other, so that a stereo stem loses nothing, and keeps
 * the power of what is in the middle.
 * @param {Song} song @param {number} channels @param {number} gain @param {number} pan
 */
function factors(song, channels, gain, pan) {
  const moved = Math.sin((Math.abs(pan) * Math.PI) / 2);
  const kept = Math.sqrt(1 - moved ** 2);
  const scale = gain / Math.sqrt(1 + moved);
  return Array.from({ length: channels }, (_, c) => {
    const [left, right] = channels === 1 ? [1, 1] : SPEAKERS[LAYOUTS[song.channels]?.[c] ?? "LR"[c % 2]];
    const panned = pan < 0 ? [left + moved * right, kept * right] : [kept * left, right + moved * left];
    return panned.map((factor) => scale * factor);
  }).flat();
}
