// Takes the user to some settings: opens their folds, lights them up, and puts the focus on the first.

const LIGHT_MS = 1800;

/** @type {string[]} The settings to point out on the page that is about to open. */
let awaited = [];

/** @param {string[]} names @returns {boolean} Whether the page shows any of them. */
export function pointOut(names) {
  const controls = names.flatMap((name) => document.getElementById(JSON.stringify({ control: name })) ?? []);
  const shown = controls.filter((control) => !control.hidden);
  for (const control of shown) {
    control.classList.add("pointed");
    setTimeout(() => control.classList.remove("pointed"), LIGHT_MS);
  }
  const [first] = shown;
  if (!first) return false;
  const fold = first.closest("details");
  if (fold) fold.open = true;
  first.scrollIntoView({ block: "nearest" });
  const handle = first.querySelector("[role=slider]") ?? first.querySelector("input, textarea");
  if (handle instanceof HTMLElement) handle.focus();
  return true;
}

/** @param {string[]} names */
export function pointOutOnArrival(names) {
  awaited = names;
}

export function pointOutAwaited() {
  if (awaited.length) pointOut(awaited);
  awaited = [];
}
