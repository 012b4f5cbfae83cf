// The address holds every setting, and the chosen plant and channel follow the user along links.
(() => {
  const L = (window.lossy ??= {});
  const KEY = "lossyloop-choice";

  const prefix = () => JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;

  function chosen() {
    try {
      return JSON.parse(sessionStorage.getItem(KEY)) ?? {};
    } catch {
      return {};
    }
  }

  L.applies = (name) => {
    const { when } = L.page.fields[name];
    const holds = ([other, values]) => values.map(String).includes(String(L.page.values[other]));
    return !when.length || when.some((condition) => Object.entries(condition).every(holds));
  };

  // The settings that have an effect, or those of one group.
  L.activeValues = (group) =>
    Object.fromEntries(
      Object.entries(L.page.values).filter(([name]) => L.applies(name) && (!group || L.page.fields[name].group === group)),
    );

  // Until the user chooses a plant or a channel, each page opens on its own.
  L.remember = (group) => {
    if (!group || !(group in L.page.fields)) return;
    try {
      sessionStorage.setItem(KEY, JSON.stringify({ ...chosen(), [group]: L.activeValues(group) }));
    } catch {
      // Without storage the choice just stays on this page.
    }
  };

  const carried = () => Object.assign({}, ...Object.values(chosen()));

  L.markLinks = () => {
    const query = new URLSearchParams(carried()).toString();
    for (const link of document.querySelectorAll("nav a, a.brand, a.way")) {
      link.setAttribute("href", link.pathname + (query && `?${query}`));
      if (link.matches("nav a")) link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
    }
  };

  let timer;
  L.writeAddress = () => {
    const { page } = L;
    const write = () => {
      if (page !== L.page || location.pathname.replace(/\/$/, "") !== (prefix() + page.route.slice(1)).replace(/\/$/, "")) return;
      history.replaceState({ ours: true }, "", `?${new URLSearchParams({ v: page.version, ...L.activeValues() })}`);
      L.markLinks();
    };
    // Browsers refuse more than a few history writes a second.
    clearTimeout(timer);
    timer = setTimeout(write, 120);
    L.flushAddress = write;
  };

  // A link from someone else counts as a choice; a reload or a link of our own does not.
  L.adoptAddress = () => {
    const query = new URLSearchParams(location.search);
    for (const group of ["plant", "channel"]) if (!history.state?.ours && query.has(group)) L.remember(group);
  };

  function visit(path, values) {
    L.flushAddress?.();
    L.leave();
    // Dash never sees replaceState, so only a query that it has not met is sure to rebuild the page.
    history.pushState({ ours: true }, "", `${path}?${new URLSearchParams({ ...values, _: Date.now() })}`);
    dispatchEvent(new PopStateEvent("popstate"));
    scrollTo(0, 0);
  }

  L.open = (route, changes) => {
    const keep = (group) => (L.page && !(group in changes) ? L.activeValues(group) : {});
    visit(prefix() + route.slice(1), { ...keep("plant"), ...keep("channel"), ...changes });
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
