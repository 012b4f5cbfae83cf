// Draws matrices (Matrix in components/view.py) in brackets, with the names of their signals.

import { element } from "./dom.js";

/** @typedef {[symbol: string, name: string]} Signal */
/** @typedef {{name: string, shown: string[][], rows: Signal[], columns: Signal[]}} Matrix */

// Beyond this, a column is headed by its symbol alone.
const MOST_NAMED_COLUMNS = 4;

/** @param {unknown} cell @returns {cell is Matrix} */
export const isMatrix = (cell) => typeof cell === "object" && cell !== null && "shown" in cell;

/** A name such as "State 3" or "x3" says no more than the symbol. @param {string} name */
const isTelling = (name) => !/^(State |Input |Sensor |[xuy])\d+$/.test(name);

/** @param {"row" | "col"} scope @param {Signal} signal @param {boolean} named */
function headNode(scope, [symbol, name], named) {
  const words = named && isTelling(name) && element("span", {}, name);
  return element("th", { scope, title: name }, words, " ", element("i", {}, symbol));
}

/** The characters from the decimal point or exponent on. @param {string} entry */
const tail = (entry) => entry.match(/[.e].*/)?.[0] ?? "";

/** @param {Matrix} matrix */
function bodyRows({ shown, rows, columns }) {
  const longest = columns.map((_, column) => Math.max(...shown.map((entries) => tail(entries[column]).length)));
  return shown.map((entries, row) => {
    const cells = entries.map((entry, column) => {
      // Padded, so that a column's decimal points line up.
      const text = entry + " ".repeat(longest[column] - tail(entry).length);
      const title = `${columns[column][1]} → ${rows[row][1]}`;
      return element("td", { className: entry === "0" ? "zero" : "", title }, text);
    });
    return element("tr", {}, headNode("row", rows[row], true), ...cells);
  });
}

/** @param {Matrix} matrix @param {Set<string>} named  The symbols whose names head a row somewhere. */
function matrixNode(matrix, named) {
  const { name, rows, columns } = matrix;
  const unnamed = columns.filter(([symbol, words]) => !named.has(symbol) && isTelling(words));
  const inHead = unnamed.length > 0 && columns.length <= MOST_NAMED_COLUMNS;
  const head = element("tr", {}, element("td"), ...columns.map((signal) => headNode("col", signal, inHead)));
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...bodyRows(matrix)));
  const scroller = element("div", { className: "scroller", tabIndex: 0, role: "group", ariaLabel: name }, table);
  const size = element("small", {}, `${rows.length} × ${columns.length}`);
  const key = !inHead && unnamed.length && element("p", {}, unnamed.map((signal) => signal.join(" ")).join(" · "));
  return element("div", { className: "matrix" }, element("h3", {}, name, " ", size), scroller, key);
}

/** @param {Matrix[]} matrices */
export function matricesNode(matrices) {
  const named = new Set(matrices.flatMap(({ rows }) => rows.map(([symbol]) => symbol)));
  return element("div", { className: "matrices" }, ...matrices.map((matrix) => matrixNode(matrix, named)));
}
