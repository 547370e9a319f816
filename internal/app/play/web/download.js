/** Fetches a file of this site. An error has the server's own words, if it gave any.
 * @param {string} address */
export async function get(address) {
  const response = await fetch(address).catch(() => {
    throw new Error("the server does not answer; has it been stopped?");
  });
  if (response.ok) return response;
  const explained = response.status === 422;
  throw new Error(explained ? (await response.text()).trim() : `${address}: the server answers ${response.status}`);
}

/** @param {import("./types.js").Link} link @param {(done: number) => void} progress */
export async function getFile({ address, name }, progress) {
  const response = await get(address);
  const size = Number(response.headers.get("Content-Length"));
  let received = 0;
  const counter = new TransformStream({
    transform(chunk, output) {
      received += chunk.length;
      if (size) progress(Math.min(received / size, 1));
      output.enqueue(chunk);
    },
  });
  return new File([await new Response(response.body?.pipeThrough(counter)).blob()], name);
}

/** The decoder is stored compressed, so that no server has to be set up for it. Some unpack it all the same. */
async function getProgram() {
  const file = await (await get("decoder.wasm.gz")).blob();
  const head = new Uint8Array(await file.slice(0, 2).arrayBuffer());
  const gzipped = head[0] === 0x1f && head[1] === 0x8b;
  const bytes = gzipped ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
  return WebAssembly.compileStreaming(new Response(bytes, { headers: { "Content-Type": "application/wasm" } }));
}

/** The page loads this module ahead of the others, so that the decoder is on its way at once. */
export const program = getProgram();
program.catch(() => {}); // it shows when the program is needed
