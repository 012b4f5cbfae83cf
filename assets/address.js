// The address holds every setting, and the chosen plant and channel follow the user along links.
(() => {
  const L = window.lossy;
  const KEY = "lossyloop-choice";
  const LONGEST_QUERY = 3800; // Servers refuse longer request lines by default.

  const OWN = { plant: "typed", channel: "trace" };

  const chosen = () => L.remembered(KEY) ?? {};

  L.applies = (name) => {
    const { when } = L.page.fields[name];
    const holds = ([other, values]) => values.map(String).includes(String(L.page.values[other]));
    return !L.page.unused.includes(name) && (!when.length || when.some((condition) => Object.entries(condition).every(holds)));
  };

  // The settings that have an effect, or those of one group.
  L.activeValues = (group) =>
    Object.fromEntries(
      Object.entries(L.page.values).filter(([name]) => L.applies(name) && (!group || L.page.fields[name].group === group)),
    );

  // Until the user chooses a plant or a channel, each page opens on its own. A lesson's choices stay in it.
  L.remember = (group) => {
    if (!(group in L.page.fields) || L.page.guide) return;
    L.remembered(KEY, { ...chosen(), [group]: L.activeValues(group) });
    if (L.page.values[group] === OWN[group]) L.remembered(`${KEY}-own-${group}`, L.activeValues(group));
  };

  // The user's own matrices or trace, if that is what they now choose. These wait while examples are tried.
  L.ownData = (group, value) => value === OWN[group] && L.remembered(`${KEY}-own-${group}`);

  // The user's choices that these changes would replace with an example's.
  L.displaced = (changes) => {
    const replaced = (group) => group in changes && ![L.page.values[group], OWN[group]].includes(changes[group]);
    const own = (group) => (group === "plant" ? chosen().plant?.plant === L.page.values.plant : L.page.values[group] === OWN[group]);
    return Object.assign({}, ...Object.keys(OWN).filter((group) => replaced(group) && own(group)).map(L.activeValues));
  };

  const carried = () => Object.assign({}, ...Object.values(chosen()));

  // Values that would make the query too long travel in the history entry, so reload and Back still have them.
  function pack(values) {
    const [short, long] = [{ ...values }, {}];
    const names = Object.keys(values).sort((a, b) => String(values[a]).length - String(values[b]).length);
    const fits = () => String(short[names.at(-1)]).length < LONGEST_QUERY && new URLSearchParams(short).toString().length < LONGEST_QUERY;
    while (!fits()) {
      const name = names.pop();
      long[name] = values[name];
      delete short[name];
      short.partial = 1;
    }
    return { query: new URLSearchParams(short).toString(), state: { ours: true, long: short.partial ? long : null } };
  }

  L.markLinks = () => {
    const { query } = pack(carried());
    for (const link of document.querySelectorAll("nav a, a.brand, a.way")) {
      link.setAttribute("href", link.pathname + (query && `?${query}`));
      if (link.matches("nav a")) link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
    }
  };

  let timer;
  L.writeAddress = () => {
    const { page } = L;
    const write = () => {
      if (page !== L.page || page.restoring || location.pathname.replace(/\/$/, "") !== (L.prefix() + page.route.slice(1)).replace(/\/$/, "")) return;
      const { query, state } = pack({ v: page.version, ...(page.guide && { lesson: page.guide.place }), ...L.activeValues() });
      history.replaceState(state, "", `?${query}`);
      if (Boolean(page.partial) !== Boolean(state.long)) {
        page.partial = Boolean(state.long);
        L.draw();
      }
      L.markLinks();
    };
    // Browsers refuse more than a few history writes a second.
    clearTimeout(timer);
    timer = setTimeout(write, 120);
    L.flushAddress = write;
  };

  // A link from someone else counts as a choice, and so do the user's own data; a reload or our own link does not.
  L.adoptAddress = () => {
    const query = new URLSearchParams(location.search);
    L.page.missing = query.has("partial") && !history.state?.long;
    if (history.state?.long) {
      // Naming only what the address gave lets the server suggest the rest anew, now that it has the data.
      const given = Object.entries(L.page.values).filter(([name]) => query.has(name));
      L.page.changes = { ...Object.fromEntries(given), ...history.state.long };
      L.page.restoring = true;
    }
    for (const [group, own] of Object.entries(OWN)) if ((!history.state?.ours || query.get(group) === own) && query.has(group)) L.remember(group);
  };

  function visit(path, values) {
    L.flushAddress?.();
    L.leave();
    // Dash never sees replaceState, so only a query that it has not met is sure to rebuild the page.
    const { query, state } = pack({ ...values, _: Date.now() });
    history.pushState(state, "", `${path}?${query}`);
    dispatchEvent(new PopStateEvent("popstate"));
    scrollTo(0, 0);
  }

  L.open = (route, changes) => {
    const keep = (group) => (L.page && (!(group in changes) || changes[group] === L.page.values[group]) ? L.activeValues(group) : {});
    visit(L.prefix() + route.slice(1), { ...keep("plant"), ...keep("channel"), ...changes });
  };

  function showMenu(open) {
    document.body.classList.toggle("menu-open", open);
    document.querySelector("[data-menu]").ariaExpanded = String(open);
  }

  document.addEventListener("click", (event) => {
    if (event.target.closest("[data-menu]")) return showMenu(!document.body.classList.contains("menu-open"));
    const link = event.target.closest("nav a, a.brand, a.way");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    showMenu(false);
    visit(link.pathname, carried());
  });
})();
