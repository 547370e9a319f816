// Stems are often named after their files, such as "Ave Maria (practice) - 02 Alto".

/** A shared beginning is shown unless it ends like a label, or is this long. */
const LONG_PREFIX = 12;

/** Returns each name without the longest beginning that most of them share, of those that qualify.
 * @param {string[]} names @param {(prefix: string) => boolean} qualifies */
function withoutPrefix(names, qualifies) {
  const [shared = ""] = names
    .flatMap((name) =>
      [...name.matchAll(/[\s_.-]+(?=[^\s_.-])/g)].map((gap) => name.slice(0, gap.index + gap[0].length)),
    )
    .filter(qualifies)
    .filter((prefix) => {
      // The residual, or a piano beside the voices, may lack it. A number or a letter is no name.
      const rests = names.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
      return rests.length >= Math.max(2, (2 * names.length) / 3) && rests.every((rest) => /\p{L}{2}/u.test(rest));
    })
    .sort((a, b) => b.length - a.length);
  const short = names.map((name) => (name.startsWith(shared) ? name.slice(shared.length) : name));
  return new Set(short).size === names.length ? short : names;
}

/** Returns the names as they are shown. @param {string[]} names */
export const shortNames = (names) =>
  withoutPrefix(names, (prefix) => prefix.length >= LONG_PREFIX || prefix.endsWith(" - "));

/** @param {string} name */
export const fold = (name) => name.normalize("NFKC").toLowerCase();

/** Returns the part that each stem plays, so that "Kyrie_02 Alto" and "alto" of two songs can be taken for one.
 * @param {string[]} names */
export function partNames(names) {
  return withoutPrefix(names, () => true).map((name) => fold(name).replace(/^\d+[\s_.-]+(?=\p{L})/u, ""));
}
