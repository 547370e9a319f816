/** @type {Map<string, string>} */
const addresses = new Map();

/** Returns an address for a script that is part of this module. A worker cannot come from
 * another origin, as the module may, but it can from a blob. @param {string} source */
export function scriptAddress(source) {
  const address = addresses.get(source) ?? URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  addresses.set(source, address);
  return address;
}
