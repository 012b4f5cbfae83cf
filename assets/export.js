// Takes results away: the link, the scenario, a script, figures, tables and matrices.
(() => {
  const L = window.lossy;
  const { commands } = L;

  const stem = () => L.page.route.slice(1).replaceAll("/", "-") || "home";
  const complain = (error) => L.dialog("That could not be exported", L.element("p", { className: "notice" }, error.message));

  function make(kind, data) {
    const { route, values, results } = L.page;
    return L.post("_files/write", JSON.stringify({ kind, data, route, values, jobs: Object.keys(results) }), "application/json");
  }

  function save(blob, name) {
    const href = URL.createObjectURL(blob);
    L.element("a", { href, download: name.replace(/[^\w.-]+/g, "_") }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  }

  const download = (kind, data, name) => make(kind, data).then((blob) => save(blob, name), complain);

  function showText(title, value, name) {
    const text = L.element("textarea", { value, readOnly: true, rows: name ? 18 : 5, ariaLabel: title, wrap: name ? "off" : "soft" });
    const copy = L.button("Copy", () => {
      text.select();
      // The newer clipboard interface is missing on a classroom's plain-http address.
      copy.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
    });
    L.dialog(title, text, L.element("div", { className: "actions" }, copy, name && L.button("Save", () => save(new Blob([value]), name))));
  }

  const show = (kind, data, title, name) => make(kind, data).then(async (blob) => showText(title, await blob.text(), name), complain);

  function image(figure, format, name) {
    const { data, layout } = structuredClone(figure);
    const paper = { data, layout: { ...layout, template: L.template("light").value } };
    Plotly.downloadImage(paper, { format, filename: name, width: 860, height: 500, scale: format === "png" ? 2 : 1 }).catch(complain);
  }

  function row(label, choices) {
    const buttons = Object.entries(choices).map(([name, act]) => L.button(name, act, `${label}: ${name}`));
    return L.element("div", { className: "export-row" }, L.element("span", {}, label), L.element("div", { className: "actions" }, ...buttons));
  }

  L.downloadRow = (file) =>
    row(file.label, {
      JSON: () => download("json", file, `${file.filename}.json`),
      ".mat": () => download("mat", file, `${file.filename}.mat`),
      MATLAB: () => show("m", file, `${file.label}, for MATLAB`, `${file.filename}.m`),
      NumPy: () => show("py", file, `${file.label}, for NumPy`, `${file.filename}.py`),
    });

  commands.scenario = () => download("scenario", null, `${stem()}.json`);

  commands.export = () => {
    L.flushAddress();
    const { view, stale } = L.compose();
    const link = L.page.partial ? {} : { Link: () => showText("A link to these settings", location.href) };
    const figures = Object.entries(view.figures).map(([name, figure]) =>
      row(figure.caption, {
        SVG: () => image(figure, "svg", `${stem()}-${name}`),
        PNG: () => image(figure, "png", `${stem()}-${name}`),
        CSV: () => download("figure", figure, `${stem()}-${name}.csv`),
      }),
    );
    const tables = view.tables.map((table, index) => row(table.title, { CSV: () => download("table", table, `${stem()}-table-${index + 1}.csv`) }));
    L.dialog(
      "Export",
      stale && L.element("p", { className: "notice" }, "The run is stale: its figures come from earlier settings than the link, scenario and script."),
      row(L.page.partial ? "These settings (too long for a link)" : "These settings", {
        ...link,
        "Scenario file": commands.scenario,
        "Show as Python": () => show("script", null, "This page as Python", `lossy_${stem().replaceAll("-", "_")}.py`),
      }),
      ...figures,
      ...tables,
      ...view.downloads.map(L.downloadRow),
    );
  };
})();
