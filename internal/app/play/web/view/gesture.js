// Tells a tap, a sideways drag and a scroll apart. Elements that use it have `touch-action: pan-y`.

/** A pointer that has moved less than this many pixels has only been pressed. */
const SLOP = { mouse: 4, touch: 12 };
/** After a tap, a browser sends mouse events too. */
const AFTER_TOUCH_MS = 400;

/**
 * @typedef {object} Gesture
 * @property {number} [slop] pixels, if more than usual
 * @property {(distance: number) => void} drag
 * @property {() => void} drop
 * @property {() => void} cancel the drag turned into a scroll
 * @property {() => void} [tap]
 */

/** Follows a pointer until it is lifted. @param {HTMLElement} element @param {PointerEvent} down @param {Gesture} gesture */
export function follow(element, down, gesture) {
  if (down.button !== 0 || !down.isPrimary) return;
  const byTouch = down.pointerType !== "mouse";
  const slop = Math.max(byTouch ? SLOP.touch : SLOP.mouse, gesture.slop ?? 0);
  let state = "pressed";
  element.setPointerCapture(down.pointerId);
  element.onpointermove = (move) => {
    if (move.pointerId !== down.pointerId) return;
    const [across, along] = [move.clientX - down.clientX, Math.abs(move.clientY - down.clientY)];
    if (state === "pressed" && byTouch && along >= SLOP.touch && 2 * along > Math.abs(across)) state = "scrolling";
    else if (state === "pressed" && Math.abs(across) >= slop) state = "dragging";
    if (state === "dragging") gesture.drag(across);
  };
  element.onpointerup = element.onpointercancel = (up) => {
    if (up.pointerId !== down.pointerId) return;
    element.onpointermove = element.onpointerup = element.onpointercancel = null;
    const lifted = up.type === "pointerup";
    if (state === "dragging") gesture[lifted ? "drop" : "cancel"]();
    else if (state === "pressed" && lifted) gesture.tap?.();
  };
}

/**
 * A browser's own slider jumps to a finger as soon as that lands, though it may have come to scroll.
 * This undoes that, and gives touches to a gesture. A mouse, keys and screen readers work as ever.
 * @param {HTMLInputElement} slider
 * @param {() => void} restore sets the slider's value back
 * @param {(down: PointerEvent) => Gesture} touched
 */
export function takeTouches(slider, restore, touched) {
  let until = 0;
  slider.addEventListener("pointerdown", (down) => {
    until = down.pointerType === "mouse" ? 0 : Number.POSITIVE_INFINITY;
    if (until) follow(slider, down, touched(down));
  });
  slider.addEventListener("keydown", () => {
    until = 0;
  });
  for (const type of ["touchend", "touchcancel", "pointerup"]) {
    slider.addEventListener(type, ({ timeStamp }) => {
      until &&= timeStamp + AFTER_TOUCH_MS;
    });
  }
  for (const type of ["input", "change"]) {
    /** @param {Event} event */
    const veto = (event) => {
      if (!event.isTrusted || event.timeStamp > until) return;
      event.stopImmediatePropagation();
      restore();
    };
    slider.addEventListener(type, veto, { capture: true });
  }
}
