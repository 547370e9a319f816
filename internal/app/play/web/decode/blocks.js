/** A song's file is fetched and read in blocks of this size. ../../wasm/host.go has the same. */
export const BLOCK_BYTES = 64 << 10;

/**
 * A file on this device or on a server.
 * @typedef {object} Blocks
 * @property {string} name
 * @property {() => Promise<number>} size settles once the file can be read
 * @property {(index: number) => Promise<Blob>} block
 * @property {Promise<void>} whole settles once no read has to wait
 */

/** @param {Blob} blob @returns {Blocks} */
export function localBlocks(blob) {
  return {
    name: blob instanceof File ? blob.name : "song",
    size: async () => blob.size,
    block: async (index) => blob.slice(index * BLOCK_BYTES, (index + 1) * BLOCK_BYTES),
    whole: Promise.resolve(),
  };
}
