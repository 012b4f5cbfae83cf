// Keeps the controls, the page's values and the server's view in step.
(() => {
  const L = window.lossy;
  (window.dash_clientside ??= {}).lossy = L;
  const PATIENCE_MS = 30000;
  const LONGEST_TEXT = 40000;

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

  // The box shows the value at once, but Dash is told only when the slider rests: its render would hold up the plot.
  const resting = {};
  function slid(name, value) {
    const { page } = L;
    const box = document.getElementById(JSON.stringify({ field: name }));
    box.value = page.values[name] = value;
    clearTimeout(resting[name]);
    resting[name] = setTimeout(() => {
      if (page !== L.page) return;
      box.value = page.values[name];
      assign(name, page.values[name], "slider");
    }, 150);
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
  async function ask() {
    const { page } = L;
    page.owed = true;
    if (page.asked) return;
    Object.assign(page, { owed: false, changes: null, asked: { route: page.route, values: { ...page.values }, changes: page.changes } });
    const request = L.post("_view", JSON.stringify(page.asked), "application/json", AbortSignal.timeout(PATIENCE_MS));
    document.querySelector(".page")?.setAttribute("aria-busy", "true");
    const reply = await request.catch(unanswered);
    if (page === L.page) replied(reply);
  }

  function unanswered({ message }) {
    const text = "Your settings are kept; move any control to try again.";
    return { unanswered: true, view: { failed: true, verdict: { tone: "no", headline: message, text, actions: [] } } };
  }

  function replied(reply) {
    const { page } = L;
    for (const [name, props] of Object.entries(reply.props ?? {})) {
      const kind = props.data ? "field" : "slider";
      if (`${kind}:${name}` in page.seen) setOnce(kind, name, props);
    }
    page.unused = reply.unused ?? page.unused;
    page.restoring &&= Boolean(reply.unanswered);
    if (reply.unanswered) page.changes = { ...page.asked.changes, ...page.changes };
    if (reply.values) {
      // Whatever the user moved while this reply was on its way stays as they left it.
      for (const [name, value] of Object.entries(reply.values)) if (page.values[name] === page.asked.values[name]) assign(name, value);
      for (const name of Object.keys(page.asked.changes)) L.remember(page.fields[name]?.group);
    }
    valuesChanged();
    settle(reply.view);
  }

  function settle(view) {
    const { page } = L;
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
      if (kind === "slider") slid(name, valueAt(page.fields[name], value));
      else assign(name, value, kind);
      const { group } = page.fields[name];
      const own = name === group && L.ownData(group, value);
      if (own || name === "plant") page.changes = { ...page.changes, ...own, [name]: value };
      if (!own) L.remember(group);
      if (name === group) page.displaced = null;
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

  L.pointClicked = () => {
    const action = window.dash_clientside.callback_context.triggered[0]?.value?.points?.[0]?.customdata;
    if (action?.changes && L.page) L.apply(action);
  };

  L.commands.preset = ({ action }) => {
    const preset = JSON.parse(action);
    const displaced = { ...L.displaced(preset.changes), ...L.page.displaced };
    L.page.displaced = Object.keys(displaced).length ? displaced : null;
    L.apply(preset);
  };
  L.commands.restore = () => {
    const changes = L.page.displaced;
    L.page.displaced = null;
    L.apply({ changes });
  };
  L.commands.clear = ({ field }) => L.apply({ changes: { [field]: "" } });
})();
