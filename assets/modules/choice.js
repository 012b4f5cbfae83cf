// The plant and the channel that the user has chosen, which follow them from page to page.

import { recall, store } from "./storage.js";

/** @import { Group, Value, Values } from "./messages.js" */
/** @import { Page } from "./state.js" */

const KEY = "lossyloop-choice";

/** @type {Group[]} Each is also the name of the setting that picks one. */
export const GROUPS = ["plant", "channel"];

/** The option of each group that stands for the user's own data. */
export const OWN_OPTION = { plant: "typed", channel: "trace" };

/** @returns {Partial<Record<Group, Values>>} */
const chosen = () => recall(KEY) ?? {};

/** @param {Group} group @returns {Values | undefined} */
export const chosenValues = (group) => chosen()[group];

/** The settings that our links take along. @returns {Values} */
export const carriedValues = () => Object.assign({}, ...Object.values(chosen()));

/**
 * Until the user chooses a plant or a channel, each page opens on its own. A lesson's choices stay in it.
 * @param {Page} page
 * @param {Group | null | undefined} group
 */
export function rememberChoice(page, group) {
  if (!group || !(group in page.fields) || page.guide) return;
  // A page may ignore parts of the channel, such as the packets per step, which the next one needs again.
  const ignored = group === "channel" ? { ...chosenValues(group) } : {};
  if (page.values.channel !== OWN_OPTION.channel) delete ignored.trace; // It is bulky, and waits under its own key.
  store(KEY, { ...chosen(), [group]: { ...ignored, ...page.groupValues(group) } });
  if (page.values[group] === OWN_OPTION[group]) store(`${KEY}-own-${group}`, page.groupValues(group));
}

/**
 * The user's own matrices or trace, if that is what they now choose. These wait while examples are tried.
 * @param {Group} group
 * @param {Value} option
 * @returns {Values | null}
 */
export const ownData = (group, option) => (option === OWN_OPTION[group] ? recall(`${KEY}-own-${group}`) : null);

/**
 * The user's choices that these changes would replace with an example's.
 * @param {Page} page
 * @param {Values} changes
 * @returns {Values}
 */
export function displacedBy(page, changes) {
  const isUsers = {
    plant: chosen().plant?.plant === page.values.plant,
    channel: page.values.channel === OWN_OPTION.channel,
  };
  const replaced = GROUPS.filter(
    (group) => isUsers[group] && group in changes && ![page.values[group], OWN_OPTION[group]].includes(changes[group]),
  );
  return Object.assign({}, ...replaced.map((group) => page.groupValues(group)));
}
