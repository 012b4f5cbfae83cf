// Makes Dash's controls show the page's values. A setting has a field (a box or a list), a slider or a switch.

import { currentPage } from "./state.js";

/** @import { Field, Value } from "./messages.js" */
/** @import { Page } from "./state.js" */
/** @typedef {"field" | "slider" | "switch"} ControlKind  The key of the control's id in components/controls.py. */

const LONGEST_TEXT = 40000;
const SLIDER_REST_MS = 150;

/** @param {Field} field @param {Value} value */
const sliderPosition = (field, value) => (field.log ? Math.log10(Math.max(Number(value), 1e-30)) : Number(value));

/** @param {Field} field @param {number} position */
const sliderValue = (field, position) => Number(field.log ? (10 ** position).toPrecision(3) : position.toPrecision(12));

/**
 * Sets a control and notes its value, so that the echo does not count as the user's doing.
 * @param {Page} page @param {ControlKind} kind @param {string} name @param {Value} value
 */
function showValue(page, kind, name, value) {
  const key = `${kind}:${name}`;
  if (!(key in page.controlValues) || page.controlValues[key] === value || Number.isNaN(value)) return;
  page.controlValues[key] = value;
  page.typedIn.delete(name);
  dash_clientside.set_props({ [kind]: name }, kind === "switch" ? { checked: value } : { value });
}

/**
 * Gives a control properties other than its value, if it is on the page and does not have them yet.
 * @param {Page} page @param {ControlKind} kind @param {string} name @param {Record<string, unknown>} props
 */
export function setControlProps(page, kind, name, props) {
  if (!(`${kind}:${name}` in page.controlValues)) return;
  const key = `${kind}:${name}:${Object.keys(props)}`;
  const text = JSON.stringify(props);
  if (page.controlProps[key] !== text) dash_clientside.set_props({ [kind]: name }, props);
  page.controlProps[key] = text;
}

/**
 * Changes a setting, and every control of it but the one that the value came from.
 * @param {Page} page @param {string} name @param {Value} value @param {ControlKind} [source]
 */
export function setValue(page, name, value, source) {
  const field = page.fields[name];
  page.values[name] = value;
  showValue(page, "switch", name, value);
  if (source !== "field") {
    // A text box with megabytes in it would stall the page, so it shows only their start.
    const text = String(value);
    const bulky = text.length > LONGEST_TEXT;
    showValue(page, "field", name, bulky ? `${text.slice(0, 1000)}…` : text);
    if (field.kind === "text") setControlProps(page, "field", name, { readOnly: bulky });
  }
  if (source !== "slider" && value !== "") showValue(page, "slider", name, sliderPosition(field, value));
}

/** @param {Event} event */
export function noteTyping({ target }) {
  if (target instanceof HTMLTextAreaElement && target.id) currentPage()?.typedIn.add(JSON.parse(target.id).field);
}

/**
 * The box shows the value at once, but Dash is told only when the slider rests: its render would hold up the plot.
 * @param {Page} page @param {string} name @param {number} position
 */
export function sliderMoved(page, name, position) {
  const box = /** @type {HTMLInputElement} */ (document.getElementById(JSON.stringify({ field: name })));
  page.values[name] = sliderValue(page.fields[name], position);
  box.value = String(page.values[name]);
  clearTimeout(page.sliderTimers[name]);
  page.sliderTimers[name] = setTimeout(() => {
    if (page !== currentPage()) return;
    box.value = String(page.values[name]);
    setValue(page, name, page.values[name], "slider");
  }, SLIDER_REST_MS);
}

/** Shows the controls of the settings that have an effect, and hides the others. @param {Page} page */
export function showControlsThatApply(page) {
  for (const name of page.controls) {
    const hidden = !page.applies(name);
    if (page.controlHidden[name] === hidden) continue;
    page.controlHidden[name] = hidden;
    dash_clientside.set_props({ control: name }, { hidden });
  }
}
