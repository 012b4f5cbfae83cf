// Keeps the controls, the page's values and the server's view in step.
(() => {
  const L = window.lossy;
  (window.dash_clientside ??= {}).lossy = L;
  const PATIENCE_MS = 30000;
  const LONGEST_TEXT = 40000;
  let serial = 0;

  L.set = (id, props) => window.dash_clientside.set_props(id, props);

  const position = (field, value) => (field.log ? Math.log10(Math.max(value, 1e-30)) : Number(value));
  const valueAt = (field, place) => Number((field.log ? 10 ** place : place).toPrecision(field.log ? 3 : 12));

  // Sets a control and notes its value, so that the echo does not count as the user's doing.
  function show(kind, name, value) {
    const key = `${kind}:${name}`;
    if (!(key in L.page.seen) || L.page.seen[key] === value || Number.isNaN(value)) return;
    L.page.seen[key] = value;
    L.set({ [kind]: name }, kind === "switch" ? { checked: value } : { value });
  }

  function assign(name, value, source) {
    const field = L.page.fields[name];
    L.page.values[name] = value;
    show("switch", name, value);
    if (source !== "field") {
      // A text box with megabytes in it would stall the page, so it shows only their start.
      const bulky = String(value).length > LONGEST_TEXT;
      show("field", name, bulky ? `${value.slice(0, 1000)}…` : String(value));
      if (field.kind === "text" && L.page.controls.has(name)) setOnce("field", name, { readOnly: bulky });
    }
    if (source !== "slider" && value !== "") show("slider", name, position(field, value));
  }

  function setOnce(kind, name, props) {
    const key = `${kind}:${name}:${Object.keys(props)}`;
    const text = JSON.stringify(props);
    if (L.page.props[key] !== text) L.set({ [kind]: name }, props);
    L.page.props[key] = text;
  }

  function valuesChanged() {
    const { controls, hidden } = L.page;
    for (const name of controls) {
      if (hidden[name] === L.applies(name)) L.set({ control: name }, { hidden: (hidden[name] = !hidden[name]) });
    }
    L.writeAddress();
  }

  // One request at a time, always with the newest values: a drag never queues up work on the server.
  function ask() {
    const { page } = L;
    page.owed = true;
    if (page.asked) return;
    const { changes } = page;
    Object.assign(page, { owed: false, changes: null, asked: { serial: ++serial, values: { ...page.values }, changes } });
    L.set("request", { data: { route: page.route, ...page.asked } });
    document.querySelector(".page")?.setAttribute("aria-busy", "true");
    page.watch = setTimeout(() => page === L.page && giveUp(), PATIENCE_MS);
  }

  function giveUp() {
    const text = "Check that it is still running, then move any control to try again. Your settings are kept.";
    settle({ failed: true, verdict: { tone: "no", headline: "The server did not answer.", text, actions: [] } });
  }

  function settle(view) {
    const { page } = L;
    clearTimeout(page.watch);
    page.asked = null;
    page.failure = view.failed ? view : null;
    if (!view.failed) page.live = view;
    if (page.owed) ask();
    else if (page.runNext) {
      page.runNext = false;
      L.startJob(Object.keys(page.jobs)[0]);
    }
    L.draw(true);
  }

  L.apply = (action) => {
    if (action.route) return L.open(action.route, action.changes);
    L.page.changes = { ...L.page.changes, ...action.changes };
    ask();
  };

  L.leave = () => {
    L.stopJob();
    L.page = null;
  };

  let lastMount;
  function mount(state, inputs) {
    L.leave();
    lastMount = state;
    const seen = Object.fromEntries(inputs.map(({ key, value }) => [key, value]));
    const controls = new Set(inputs.map(({ name }) => name));
    L.page = { ...JSON.parse(state), seen, controls, props: {}, results: {}, drawn: {} };
    L.page.hidden = Object.fromEntries([...controls].map((name) => [name, !L.applies(name)]));
    L.adoptAddress();
    L.writeAddress();
    ask();
  }

  function readControls(state) {
    const inputs = window.dash_clientside.callback_context.inputs_list.slice(1).flat().map(({ id, value }) => {
      const [[kind, name]] = Object.entries(id);
      return { kind, name, value, key: `${kind}:${name}` };
    });
    if (!state) return L.leave();
    if (state !== lastMount) return mount(state, inputs);
    const { page } = L;
    const moved = page ? inputs.filter(({ key, value }) => page.seen[key] !== value) : [];
    for (const { kind, name, value, key } of moved) {
      page.seen[key] = value;
      if (kind !== "slider") assign(name, value, kind);
      else {
        // The box follows a moment later, while the server is at work, so that the request leaves first.
        page.values[name] = valueAt(page.fields[name], value);
        setTimeout(() => page === L.page && assign(name, page.values[name], kind), 12);
      }
      if (name === "plant") page.changes = { ...page.changes, plant: value };
      L.remember(page.fields[name].group);
    }
    if (moved.length) {
      ask();
      valuesChanged();
    }
  }

  L.controlsChanged = ([state]) => {
    readControls(state);
    return window.dash_clientside.no_update;
  };

  L.replied = (text) => {
    const { page } = L;
    const reply = JSON.parse(text);
    if (!page?.asked || reply.serial !== page.asked.serial) return;
    for (const [name, props] of Object.entries(reply.props ?? {})) {
      const kind = props.data ? "field" : "slider";
      if (`${kind}:${name}` in page.seen) setOnce(kind, name, props);
    }
    page.unused = reply.unused ?? page.unused;
    page.restoring = false;
    if (reply.values) {
      // Whatever the user moved while this reply was on its way stays as they left it.
      for (const [name, value] of Object.entries(reply.values)) if (page.values[name] === page.asked.values[name]) assign(name, value);
      for (const name of Object.keys(page.asked.changes)) L.remember(page.fields[name]?.group);
    }
    valuesChanged();
    settle(reply.view);
  };

  L.pointClicked = () => {
    const action = window.dash_clientside.callback_context.triggered[0]?.value?.points?.[0]?.customdata;
    if (action?.changes && L.page) L.apply(action);
  };

  L.commands.apply = ({ action }) => L.apply(JSON.parse(action));
  L.commands.clear = ({ field }) => L.apply({ changes: { [field]: "" } });
})();
