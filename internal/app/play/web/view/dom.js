/**
 * Returns the element that a selector finds, which the markup is sure to have.
 * @template {Element} T
 * @param {ParentNode} root
 * @param {string} selector
 * @param {new () => T} type
 */
export function find(root, selector, type) {
  const element = root.querySelector(selector);
  if (element instanceof type) return element;
  throw new Error(`the player has no ${selector}`);
}

/** Gives a button its action, and returns it. @param {ParentNode} root @param {string} selector @param {() => void} act */
export function onClick(root, selector, act) {
  return Object.assign(find(root, selector, HTMLButtonElement), { onclick: act });
}

/** Changes an element's text only if it differs, as a screen reader speaks each change.
 * @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {Element} button @param {boolean} pressed */
export function setPressed(button, pressed) {
  button.setAttribute("aria-pressed", String(pressed));
}

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

/** @param {number} seconds */
export function clockText(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

/** @param {number} value @param {number} digits */
export const signedText = (value, digits) => ["−", "", "+"][Math.sign(value) + 1] + Math.abs(value).toFixed(digits);

/** Our own errors are plain ones, written for the listener. Any other goes to the console.
 * @param {unknown} error */
export function errorText(error) {
  if (error instanceof Error && error.name === "Error") return error.message;
  console.error(error);
  return "The player has met a fault in this browser, or has run out of memory. Try again, or use another browser.";
}
