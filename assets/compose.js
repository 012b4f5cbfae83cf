// Decides what is on screen: the live view, the results of runs, and a result kept for comparison.
(() => {
  const L = window.lossy;
  const EMPTY = { figures: {}, facts: {}, tables: [], downloads: [] };

  function overlay(view, added, stale) {
    const figures = { ...view.figures };
    for (const [name, figure] of Object.entries(added.figures)) {
      const base = figures[name];
      const data = stale ? figure.data.map((trace) => ({ ...trace, opacity: 0.3 })) : figure.data;
      figures[name] = base ? { ...base, data: [...base.data, ...data] } : { ...figure, stale };
    }
    const tables = [...view.tables, ...added.tables.map((table) => (stale ? { ...table, title: `${table.title} (stale)` } : table))];
    if (stale) return { ...view, figures, tables };
    return { verdict: added.verdict, figures, tables, facts: { ...view.facts, ...added.facts }, downloads: [...view.downloads, ...added.downloads] };
  }

  function keptLabel({ values }) {
    const differences = Object.entries(values).filter(([name, value]) => String(L.page.values[name]) !== String(value));
    // Plotly reads tags in names, so only plain values are shown.
    const words = differences.map(([name, value]) => {
      const { title, options } = L.page.fields[name];
      if (Object.hasOwn(options, value)) return options[value];
      return /^[\w.-]{1,20}$/.test(value) ? `${title} = ${value}` : `another ${title}`;
    });
    return words.length ? `Kept: ${words[0]}${words.length > 1 ? ", …" : ""}` : "Kept";
  }

  function withKept(view, kept) {
    const figures = { ...view.figures };
    for (const [name, figure] of Object.entries(figures)) {
      const old = kept.figures[name];
      if (old?.layout.yaxis?.title?.text !== figure.layout.yaxis?.title?.text) continue;
      const curves = (old?.data ?? []).filter((trace) => /^(scatter|bar)/.test(trace.type) && trace.fill !== "toself" && !trace.mode?.includes("text"));
      const faint = { opacity: 0.35, legendgroup: "kept", legendrank: 2000, customdata: undefined, hovertemplate: undefined };
      const traces = curves.map((trace, index) => ({ ...trace, ...faint, showlegend: !index, name: index ? `Kept: ${trace.name ?? ""}` : keptLabel(kept) }));
      figures[name] = { ...figure, data: [...figure.data, ...traces] };
    }
    return { ...view, figures };
  }

  L.compose = () => {
    const { live, results, jobs, job, failure, kept } = L.page;
    let view = live ?? EMPTY;
    let values = L.page.values;
    let [stale, dimmed] = [false, false];
    for (const [label, result] of Object.entries(results)) {
      const old = L.changedSince(label, result.values);
      if (jobs[label].adds) view = overlay(view, result.view, old);
      else [view, values, dimmed] = [result.view, result.values, old];
      stale ||= old;
    }
    const problem = failure ?? (job?.failure && !L.changedSince(job.label, job.values) ? job.failure : null);
    const newest = Object.values(results).at(-1)?.view.figures ?? {};
    const added = stale || problem ? [] : Object.keys(newest).filter((name) => live && !(name in live.figures));
    return { view: kept ? withKept(view, kept) : view, values, stale, problem, added, dimmed: dimmed || Boolean(failure) };
  };

  L.commands.keep = () => {
    const { view, values } = L.compose();
    L.page.kept = L.page.kept ? null : { figures: view.figures, values: { ...values } };
    L.draw();
  };
})();
