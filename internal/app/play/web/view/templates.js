import { find } from "./dom.js";
import markup from "./player.html";

/** @type {DocumentFragment | undefined} */
let templates;

/** Returns a copy of the one element in a template of player.html. @param {string} id */
export function instantiate(id) {
  templates ??= Object.assign(document.createElement("template"), { innerHTML: markup }).content;
  return find(document.importNode(find(templates, `#${id}`, HTMLTemplateElement).content, true), "*", HTMLElement);
}
