// Samples live outside the JavaScript heap, and Chromium lets 100 to 200 MB of spent ones pile up
// in the page, and more in each worker, before it collects them. Detaching them frees nothing.

const TOLERATED_BYTES = 6e6;
/** So large an allocation starts a collection. It is never touched, so it takes no memory. */
const PROMPT_BYTES = 2 ** 27;

let spent = 0;

/** Counts bytes that are no longer needed, and now and then prompts the collector. @param {number} bytes */
export function discard(bytes) {
  spent += bytes;
  if (spent < TOLERATED_BYTES) return;
  spent = 0;
  try {
    new ArrayBuffer(PROMPT_BYTES);
  } catch {
    // A device that refuses it has tried a collection first.
  }
}
