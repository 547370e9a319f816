const FIRST_WAIT_MS = 300;
const LONGEST_WAIT_MS = 3000;

/** A failure that may pass, such as a server that is down. */
export class Trouble extends Error {}

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Fetches for one song or page. It tries again after a failure, and keeps the cause for as long as that lasts. */
export class Network {
  /** @type {Map<unknown, string>} by the task that is failing */
  #troubles = new Map();
  #closed = new AbortController();
  signal = this.#closed.signal;
  onchange = () => {};

  /** @param {number} tries how often in a row a task may fail before it is given up */
  constructor(tries = Number.POSITIVE_INFINITY) {
    this.tries = tries;
  }

  /** What is going wrong now, or nothing. */
  get trouble() {
    return this.#troubles.values().next().value ?? "";
  }

  close() {
    this.#closed.abort(new Error("The song has been closed."));
  }

  /**
   * Runs a task until it no longer throws a {@link Trouble}.
   * @template T
   * @param {(recovered: () => void) => Promise<T>} task a long one calls recovered whenever it gets somewhere
   */
  async persist(task) {
    let failures = 0;
    const recovered = () => {
      failures = 0;
      if (this.#troubles.delete(task)) this.onchange();
    };
    try {
      for (;;) {
        this.signal.throwIfAborted();
        try {
          return await task(recovered);
        } catch (error) {
          this.signal.throwIfAborted();
          if (!(error instanceof Trouble) || ++failures >= this.tries) throw error;
          this.#troubles.set(task, error.message);
          this.onchange();
        }
        await sleep(Math.min(FIRST_WAIT_MS * 2 ** (failures - 1), LONGEST_WAIT_MS));
      }
    } finally {
      recovered();
    }
  }

  /** Returns all of a small file. @param {string} address */
  bytes(address) {
    return this.persist(() => getBytes(address, { signal: this.signal }));
  }

  /** @param {string} address @param {RequestInit} [options] */
  json(address, options) {
    return this.persist(async () => {
      const bytes = await getBytes(address, { ...options, signal: this.signal });
      try {
        return parse(bytes);
      } catch {
        throw new Trouble("The server sends another page in place of the song."); // as a hotel's network does
      }
    });
  }
}

/** @param {ArrayBuffer} bytes */
export const parse = (bytes) => JSON.parse(new TextDecoder().decode(bytes));

/** Makes one request. @param {string} address @param {RequestInit} options */
export async function get(address, options) {
  const response = await fetch(address, options).catch(() => {
    const foreign = new URL(address, location.href).origin !== location.origin;
    throw new Trouble(foreign ? "The server does not answer, or lacks CORS." : "The server does not answer.");
  });
  if (response.ok) return response;
  if (response.status === 422) throw new Error((await response.text().catch(brokenOff)).trim()); // from csiss play
  if (response.status === 416)
    throw new Error("The file on the server is empty, or has been replaced by a shorter one.");
  if (response.status === 404) {
    const name = new URL(address, location.href).pathname.split("/").at(-1) ?? "";
    const isOfSite = /^[0-9a-f]{16}\./.test(name); // csiss play names a song by its bytes
    throw new Trouble(
      isOfSite ? "This song is no longer on the server; reload the page." : `The server has no ${name} (404).`,
    );
  }
  throw new Trouble(`The server answers with error ${response.status}.`);
}

/** @param {string} address @param {RequestInit} options */
export const getBytes = async (address, options) => (await get(address, options)).arrayBuffer().catch(brokenOff);

/** @returns {never} */
export function brokenOff() {
  throw new Trouble("The download broke off.");
}
