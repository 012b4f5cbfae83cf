// Puts a View (components/view.py) on screen.
(() => {
  const L = window.lossy;
  const { element, button } = L;

  const actionButton = (action) => button(action.label + (action.route ? " →" : ""), () => L.apply(action));

  // Skips what has not changed, which keeps focus and zoom, and keeps drags cheap.
  function changed(key, data) {
    const text = JSON.stringify(data ?? null);
    const differs = L.page.drawn[key] !== text;
    L.page.drawn[key] = text;
    return differs;
  }

  function fill(id, data, build) {
    if (!changed(id, data)) return;
    const box = document.getElementById(id);
    const focused = box.contains(document.activeElement);
    box.replaceChildren(...build(data));
    if (!focused) return;
    box.tabIndex = -1; // The button that had the focus is gone; keep the keyboard's place.
    box.focus({ preventScroll: true });
  }

  const cardOf = (name) => document.querySelector(`[data-figure="${name}"]`);
  const belowTheFold = (name) => cardOf(name)?.getBoundingClientRect().top + scrollY > innerHeight - 150;

  function verdictNodes([verdict, failed, hidden]) {
    if (!verdict) return [];
    const grounds = !failed && element("span", { className: "grounds" }, verdict.grounds);
    const jump = hidden && button("New plot ↓", () => cardOf(hidden).scrollIntoView({ block: "center" }));
    return [
      element("p", {}, element("strong", {}, verdict.headline), " ", verdict.text, " ", grounds),
      element("div", { className: "actions" }, ...verdict.actions.map(actionButton), jump),
    ];
  }

  const factNodes = (facts) =>
    Object.entries(facts).map(([label, value]) => element("div", { className: "card" }, element("dt", {}, label), element("dd", {}, value)));

  function cellNode(cell) {
    if (typeof cell === "string") return cell;
    return cell.url ? element("a", { href: cell.url, target: "_blank", rel: "noreferrer" }, cell.label) : actionButton(cell);
  }

  function tableNode({ title, head, rows, note }) {
    const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cellNode(cell))));
    const body = element("tbody", {}, ...rows.map((cells) => row("td", cells)));
    const table = element("table", {}, head.length && element("thead", {}, row("th", head)), body);
    const scroller = element("div", { className: "scroller", tabIndex: 0, role: "group", ariaLabel: title }, table);
    return element("section", { className: "card" }, element("h2", {}, title), scroller, note && element("p", {}, note));
  }

  function drawLinkNotice() {
    const { partial, missing } = L.page;
    const nodes = missing
      ? ["This link lacks data that were too long for it, so defaults stand in. Ask for the scenario file."]
      : ["These settings are too long for a link. To share them: ", button("Save the scenario file", L.commands.scenario)];
    document.getElementById("unlinked").hidden = !partial && !missing;
    fill("unlinked", Boolean(missing), () => nodes);
  }

  function drawDisplaced() {
    const groups = ["plant", "channel"].filter((group) => L.page.displaced?.[group]).join(" and ");
    document.getElementById("displaced").hidden = !groups;
    fill("displaced", groups, () => [`That example brought its own ${groups}. `, button("Back to yours", L.commands.restore)]);
  }

  // In a hurry, only the main figure is redrawn at once. Returns whether others are left to do.
  function drawFigures(figures, dimmed, hurry) {
    const template = L.template();
    let [first, left] = [true, false];
    for (const card of document.querySelectorAll("[data-figure]")) {
      const name = card.dataset.figure;
      const figure = figures[name];
      const wait = hurry && !first && card.dataset.shown === "yes";
      card.dataset.shown = figure ? "yes" : "no";
      card.classList.toggle("stale", dimmed || Boolean(figure?.stale));
      if (!figure) continue;
      [first, left] = [false, left || wait];
      if (!wait && changed(`figure:${name}`, [figure, template.name])) L.plot(card, figure, template.value);
    }
    return left;
  }

  let later = null;
  L.draw = (hurry = false) => {
    const root = L.page && document.getElementById(`page-${L.page.mount}`);
    if (!root) return L.page && requestAnimationFrame(() => L.draw());
    const { view, stale, problem, added, dimmed } = L.compose();
    const { verdict } = problem ?? view;
    const left = drawFigures(view.figures, dimmed, hurry);
    if (left) later ??= setTimeout(() => ((later = null), L.draw()), 150);
    const box = document.getElementById("verdict");
    box.dataset.tone = verdict?.tone ?? "";
    box.classList.toggle("stale", dimmed && !problem);
    fill("verdict", [verdict, Boolean(problem), added.every(belowTheFold) && added[0]], verdictNodes);
    fill("facts", view.facts, factNodes);
    fill("tables", view.tables, (tables) => tables.map(tableNode));
    fill("downloads", view.downloads, (files) => files.map(L.downloadRow));
    for (const id of ["facts", "tables", "downloads"]) document.getElementById(id).classList.toggle("stale", dimmed);
    document.getElementById("stale").hidden = !stale;
    fill("stale", stale, () => ["Stale: the settings have changed since this run. ", button("Discard it", L.discard)]);
    root.querySelector("[data-command=keep]").ariaPressed = String(Boolean(L.page.kept));
    root.querySelector("[data-command=present]").ariaPressed = String(L.presenting());
    if (L.page.guide) fill("guide", L.guideStage(), L.guideNodes);
    drawLinkNotice();
    drawDisplaced();
    L.drawJob();
    root.setAttribute("aria-busy", String(Boolean(L.page.asked) || left));
  };
})();
