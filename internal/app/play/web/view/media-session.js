// A phone's lock screen and a keyboard's media keys. A page has one session, which goes to the player that last started.

import { silentWav } from "../audio/wav.js";

/** @import { Mixer } from "./mixer.js" */

const SKIP_SECONDS = 10;

/** @type {Mixer | undefined} */
let owner;
/** Browsers give a session only to a page that plays a media element, so a silent one runs beside the song.
 * @type {HTMLAudioElement | undefined} */
let silence;

/** @param {Mixer} mixer @returns {[MediaSessionAction, MediaSessionActionHandler][]} */
const actionsOf = ({ transport, timeline }) => [
  ["play", () => transport.play()],
  ["pause", () => transport.pause()],
  ["stop", () => transport.pause()],
  ["seekto", ({ seekTime }) => timeline.seek(seekTime ?? 0)],
  ["seekbackward", ({ seekOffset }) => timeline.seek(timeline.now - (seekOffset ?? SKIP_SECONDS))],
  ["seekforward", ({ seekOffset }) => timeline.seek(timeline.now + (seekOffset ?? SKIP_SECONDS))],
];

/** Tells the system what a player is doing. @param {Mixer} mixer @param {boolean} started whether it has just started */
export function report(mixer, started) {
  const { mediaSession } = navigator;
  if (started) owner = mixer;
  if (!mediaSession || owner !== mixer) return;
  const { song, transport, timeline, coverAddress } = mixer;
  if (started || mediaSession.metadata?.artwork[0]?.src !== coverAddress) {
    const artwork = coverAddress ? [{ src: coverAddress, type: song.coverType }] : [];
    mediaSession.metadata = new MediaMetadata({ title: song.title, artist: song.artist, artwork });
    for (const [action, handler] of actionsOf(mixer)) mediaSession.setActionHandler(action, handler);
  }
  mediaSession.playbackState = transport.playing ? "playing" : "paused";
  mediaSession.setPositionState({
    duration: timeline.seconds,
    position: timeline.now,
    playbackRate: transport.settings.speed,
  });
  silence ??= Object.assign(new Audio(URL.createObjectURL(silentWav())), { loop: true });
  if (!transport.playing) silence.pause();
  else if (silence.paused) silence.play().catch(() => {}); // the song plays all the same
}

/** @param {Mixer} mixer */
export function release(mixer) {
  const { mediaSession } = navigator;
  if (owner !== mixer) return;
  owner = undefined;
  silence?.pause();
  if (!mediaSession) return;
  Object.assign(mediaSession, { metadata: null, playbackState: "none" });
  for (const [action] of actionsOf(mixer)) mediaSession.setActionHandler(action, null);
}
