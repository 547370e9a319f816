import { BLOCK_BYTES } from "./blocks.js";
import { brokenOff, get } from "./network.js";

/** @import { Link } from "../types.js" */
/** @import { Network } from "./network.js" */

/** A block that is wanted within so many of the one now arriving is not worth a new request. */
const NEAR_BLOCKS = 4;
/** A connection that is silent for this long is given up for a new one. */
const SILENCE_MS = 15_000;

/**
 * A file on a server, which can be read while it arrives. Like a browser's own player, it keeps one
 * request open, and moves that to wherever a reader waits. From a server that has no ranges, it
 * takes the whole file before anything is read, as only then is the size certain.
 */
export class Download {
  /** @type {Blob[]} a browser may keep these on disk */
  #blocks = [];
  /** @type {{index: number, resolve(block: Blob): void}[]} the oldest first */
  #readers = [];
  /** @type {number | undefined} */
  #size;
  /** @type {(size: number) => void} */
  #announce = () => {};
  /** @type {Promise<number>} */
  #sized = new Promise((resolve) => {
    this.#announce = resolve;
  });
  /** @type {string | null | undefined} when the file was last modified, as the first answer had it */
  #date;
  /** The block that the open request brings next. */
  #next = 0;
  /** Ends the open request, if another part of the file is more urgent. */
  #reconsider = () => {};

  /** @param {Link} link @param {Network} network @param {(done: number) => void} progress of a file without ranges */
  constructor(link, network, progress) {
    this.link = link;
    this.name = link.name;
    this.network = network;
    this.progress = progress;
    this.whole = network.persist(async (recovered) => {
      for (let first = this.#wanted(); first !== undefined; first = this.#wanted()) await this.#fetch(first, recovered);
    });
    this.whole.catch(() => {}); // readers are told
  }

  size() {
    return Promise.race([this.#sized, this.whole.then(() => this.#sized)]);
  }

  /** @param {number} index @returns {Promise<Blob>} */
  async block(index) {
    return (
      this.#blocks[index] ??
      new Promise((resolve, reject) => {
        this.#readers.push({ index, resolve });
        this.whole.catch(reject);
        this.#reconsider();
      })
    );
  }

  get #count() {
    return Math.ceil((this.#size ?? 0) / BLOCK_BYTES);
  }

  /** Returns the block to ask for next, unless all have come. */
  #wanted() {
    if (this.#size === undefined) return 0;
    if (this.#readers.length > 0) return this.#readers[0].index;
    for (let i = 0; i < this.#count; i++) {
      const index = (this.#next + i) % this.#count;
      if (!this.#blocks[index]) return index;
    }
  }

  /** Takes blocks from one on, until they end or others are more urgent.
   * @param {number} first @param {() => void} recovered */
  async #fetch(first, recovered) {
    const request = new AbortController();
    const abort = () => request.abort();
    let [watchdog, overtaken] = [0, false];
    const heard = () => {
      clearTimeout(watchdog);
      watchdog = window.setTimeout(abort, SILENCE_MS);
    };
    this.#next = first;
    this.#reconsider = () => {
      overtaken ||= this.#isElsewhere();
      if (overtaken) abort();
    };
    this.network.signal.addEventListener("abort", abort);
    try {
      heard();
      const present = this.#blocks.findIndex((block, index) => block && index > first);
      const range = `bytes=${first * BLOCK_BYTES}-${present < 0 ? "" : present * BLOCK_BYTES - 1}`;
      const response = await get(this.link.address, { headers: { Range: range }, signal: request.signal });
      const length = this.#inspect(response);
      const isWhole = response.status !== 206;
      if (isWhole) [this.#next, this.#reconsider] = [0, () => {}];
      let end = this.#next * BLOCK_BYTES;
      for await (const block of blocksOf(response, heard)) {
        end += block.size;
        if (block.size < BLOCK_BYTES && this.#size !== undefined && end !== this.#size) brokenOff();
        this.#add(block);
        recovered();
        if (isWhole && length) this.progress(Math.min(end / length, 1));
        this.#reconsider();
      }
      if (this.#size === undefined) this.#setSize(end);
      else if (this.#next <= first) brokenOff();
    } catch (error) {
      if (!overtaken) throw error;
    } finally {
      this.#reconsider = () => {};
      this.network.signal.removeEventListener("abort", abort);
      clearTimeout(watchdog);
      abort();
    }
  }

  /** Learns the file's size from an answer, and makes sure that it is still the same file.
   * @param {Response} response @returns the length that the answer states, which may be that of a compressed copy */
  #inspect({ status, headers }) {
    const length = Number(headers.get("Content-Length"));
    // Another origin hides this header, but there the first answer's length tells the same.
    const total = Number(headers.get("Content-Range")?.split("/")[1]);
    const date = this.link.lasting ? null : headers.get("Last-Modified");
    if (this.#size === undefined) {
      this.#date = date;
      this.#blocks = [];
      if (status === 206 && (total || length)) this.#setSize(total || length);
    } else if (date !== this.#date || (total && total !== this.#size)) {
      throw new Error(`${this.name} has been replaced on the server. Reload the page to hear the new one.`);
    }
    return length;
  }

  /** @param {number} size */
  #setSize(size) {
    this.#size = size;
    this.#announce(size);
  }

  /** @param {Blob} block the next */
  #add(block) {
    const index = this.#next++;
    this.#blocks[index] = block;
    for (const reader of this.#readers) if (reader.index === index) reader.resolve(block);
    this.#readers = this.#readers.filter((reader) => reader.index !== index);
  }

  /** Whether the reader that has waited longest wants another part of the file. */
  #isElsewhere() {
    const distance = (this.#readers[0]?.index ?? this.#next) - this.#next;
    return distance < 0 || distance >= NEAR_BLOCKS;
  }
}

/** Cuts a body into blocks. @param {Response} response @param {() => void} heard called whenever bytes come */
async function* blocksOf(response, heard) {
  const reader = response.body?.getReader();
  const block = new Uint8Array(BLOCK_BYTES);
  let filled = 0;
  for (;;) {
    let chunk = (await reader?.read().catch(brokenOff))?.value;
    if (!chunk) break;
    heard();
    while (chunk.length > 0) {
      const taken = Math.min(chunk.length, BLOCK_BYTES - filled);
      block.set(chunk.subarray(0, taken), filled);
      chunk = chunk.subarray(taken);
      filled = (filled + taken) % BLOCK_BYTES;
      if (filled === 0) yield new Blob([block]);
    }
  }
  if (filled > 0) yield new Blob([block.subarray(0, filled)]);
}
