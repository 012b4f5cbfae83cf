// Builds and finds elements. Strings only ever become text nodes.

/** @typedef {Node | string | false | 0 | null | undefined} Child  Whatever is falsy is left out. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} props
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, props = {}, ...children) {
  const node = Object.assign(document.createElement(tag), props);
  node.append(...children.flatMap((child) => child || []));
  return node;
}

/** Leaves the node alone if it says that already, which spares a layout. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** A small button. @param {string} label @param {() => unknown} onclick @param {string | null} ariaLabel */
export const chip = (label, onclick, ariaLabel = null) =>
  element("button", { className: "chip", onclick, ariaLabel }, label);

/** A full-size button. @param {string} label @param {() => unknown} onclick */
export const button = (label, onclick, { primary = false } = {}) =>
  element("button", { className: primary ? "button primary" : "button", onclick }, label);

/** @param {Child[]} buttons */
export const buttonRow = (...buttons) => element("div", { className: "actions" }, ...buttons);

/** @param {string} text */
export const notice = (text) => element("p", { className: "notice" }, text);

/** An element that the layout is sure to have. @param {string} selector @param {ParentNode} within */
export function find(selector, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof HTMLElement)) throw new Error(`The page has no ${selector}.`);
  return found;
}

/** @param {string} selector */
export const findAll = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);

/** The clicked element, or the nearest around it, that matches. @param {Event} event @param {string} selector */
export const clicked = (event, selector) =>
  /** @type {HTMLElement | null} */ (/** @type {Element} */ (event.target).closest(selector));

/** @param {string} title @param {Child[]} children */
export function showDialog(title, ...children) {
  document.querySelector("dialog")?.remove();
  const close = chip("Close", () => dialog.close());
  const head = element("div", { className: "dialog-head" }, element("h2", {}, title), close);
  const dialog = element("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, head, ...children);
  document.body.append(dialog);
  dialog.showModal();
}
