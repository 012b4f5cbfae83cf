// The lines above the results that say what is out of date, left out or changed.

import { GROUPS } from "./choice.js";
import { chip, find } from "./dom.js";
import { saveScenario } from "./export.js";
import { fill } from "./fill.js";
import { discardResults } from "./jobs.js";
import { restoreDisplaced } from "./live.js";

/** @import { Composition } from "./compose.js" */
/** @import { Page } from "./state.js" */

/** @param {Page} page @param {Composition} composition */
export function drawNotices(page, { stale }) {
  find("#stale").hidden = !stale;
  fill(page, "stale", stale, () => [
    "Stale: the settings have changed since this run. ",
    chip("Discard it", () => discardResults(page)),
  ]);

  find("#unlinked").hidden = !page.tooLongForLink && !page.linkLacksData;
  fill(page, "unlinked", page.linkLacksData, () =>
    page.linkLacksData
      ? ["This link lacks data that were too long for it, so defaults stand in. Ask for the scenario file."]
      : [
          "These settings are too long for a link. To share them: ",
          chip("Save the scenario file", () => saveScenario(page)),
        ],
  );

  const groups = GROUPS.filter((group) => page.displaced?.[group]).join(" and ");
  find("#displaced").hidden = !groups;
  fill(page, "displaced", groups, () => [
    `That example brought its own ${groups}. `,
    chip("Back to yours", () => restoreDisplaced(page)),
  ]);
}
