// Stems are often named after their files, such as "Ave Maria (practice) - 02 Alto".

/** A shared beginning is left out if it ends like a label, or if it is this long. */
const LONG_PREFIX = 12;

/** Returns each name without the beginning that most of them share. @param {string[]} names */
export function shortNames(names) {
  const prefixes = names.flatMap((name) =>
    [...name.matchAll(/[\s_.-]+(?=[^\s_.-])/g)].map((gap) => name.slice(0, gap.index + gap[0].length)),
  );
  const [shared = ""] = prefixes
    .filter((prefix) => prefix.length >= LONG_PREFIX || prefix.endsWith(" - "))
    .filter((prefix) => {
      // The residual, or a piano beside the voices, may lack it.
      const rests = names.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
      return rests.length >= Math.max(2, (2 * names.length) / 3) && rests.every((rest) => /\p{L}/u.test(rest));
    })
    .sort((a, b) => b.length - a.length);
  const short = names.map((name) => (name.startsWith(shared) ? name.slice(shared.length) : name));
  return new Set(short).size === names.length ? short : names;
}

/** @param {string} name */
export const fold = (name) => name.normalize("NFKC").toLowerCase();

/** Returns the names by which a mix knows the stems, so that "02 Alto" and "alto" of two songs are one part.
 * @param {string[]} names */
export function partNames(names) {
  const parts = shortNames(names).map((name) => fold(name).replace(/^\d+[\s_.-]+(?=\p{L})/u, ""));
  return parts.map((part, i) => (parts.indexOf(part) === parts.lastIndexOf(part) ? part : fold(names[i])));
}
