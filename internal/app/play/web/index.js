// The module csiss-player.js, which ../bundle/build.js makes of this file and all that it imports.

import { CsissPlayer } from "./view/element.js";

export { open } from "./decode/open.js";
export { CsissPlayer };

// A server that renders pages has no elements, and a page may hold two copies of this module.
if (globalThis.customElements && !customElements.get("csiss-player"))
  customElements.define("csiss-player", CsissPlayer);
