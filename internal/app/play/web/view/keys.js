/** @import { Mixer } from "./mixer.js" */

const SKIP_SECONDS = 5;

/** Does what a key stands for, if it stands for anything. @param {Mixer} mixer @param {KeyboardEvent} event */
export function pressKey(mixer, event) {
  // Some keyboards need AltGr for a bracket.
  if (
    !event.key ||
    event.defaultPrevented ||
    event.metaKey ||
    ((event.ctrlKey || event.altKey) && !"[]".includes(event.key))
  )
    return;
  const target = /** @type {Element} */ (event.composedPath()[0]);
  const [move, toggle] = [moveFor(mixer, event, target), toggleFor(mixer, event, target)];
  if (!move && !toggle) return;
  event.preventDefault(); // or Space would also press the button that has the focus
  if (event.type !== "keydown") return;
  move?.();
  if (!event.repeat) toggle?.();
}

/** Returns the action of a key that repeats while it is held.
 * @param {Mixer} mixer @param {KeyboardEvent} event @param {Element} target */
function moveFor({ timeline, tracks }, { key }, target) {
  if (target.matches(".slider input")) return; // the arrows are its own
  if (key === "ArrowLeft") return () => timeline.seek(timeline.now - SKIP_SECONDS);
  if (key === "ArrowRight") return () => timeline.seek(timeline.now + SKIP_SECONDS);
  if ((key !== "ArrowUp" && key !== "ArrowDown") || target.matches(".position")) return;
  const row = tracks.findIndex(({ root }) => root.contains(target));
  const next = key === "ArrowDown" ? (row + 1) % tracks.length : Math.max(row, 0) - 1;
  return () => tracks.at(next)?.[target.matches(".solo") ? "solo" : "mute"].focus();
}

/** Returns the action of a key that acts once, however long it is held.
 * @param {Mixer} mixer @param {KeyboardEvent} event @param {Element} target */
function toggleFor(mixer, { key, code, shiftKey, repeat }, target) {
  const focused = mixer.tracks.find(({ root }) => root.contains(target));
  const digit = Number(code.match(/^Digit(\d)$/)?.[1] ?? key);
  if (key === " ") return () => mixer.togglePlay();
  if (key === "Enter" && repeat) return () => {}; // a button would be pressed again and again
  if (key === "[") return () => mixer.loop.mark("start");
  if (key === "]") return () => mixer.loop.mark("end");
  if (key.toLowerCase() === "l") return () => mixer.loop.toggle();
  if (key.toLowerCase() === "m" && focused) return () => focused.toggle("mute");
  if (key.toLowerCase() === "s" && focused) return () => focused.toggle("solo");
  if (digit === 0) return () => mixer.reset();
  if (digit <= mixer.tracks.length) return () => mixer.tracks[digit - 1].toggle(shiftKey ? "solo" : "mute");
}
