// Text that changes in every frame.

/** Leaves the node alone if it says that already, which spares a layout. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
