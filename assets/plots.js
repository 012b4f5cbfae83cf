// Hands figures to Plotly, and plays those that have frames.
(() => {
  const L = window.lossy;
  const STILL = { mode: "immediate", frame: { duration: 0, redraw: false }, transition: { duration: 0 } };

  let handed = 0; // Numbers the figures given to Dash, to tell when it has drawn the latest.
  const plotOf = (card) => card.querySelector(".js-plotly-plot");
  // Plotly rejects an animation's promise when another interrupts it.
  const animate = (card, names, options) => plotOf(card)?._fullLayout && Plotly.animate(plotOf(card), names, options).catch(() => {});
  addEventListener("unhandledrejection", (event) => event.reason === undefined && event.preventDefault());

  function player(card, { frames, pace }) {
    // Frames are named one by one because Plotly keeps those of earlier, longer animations.
    const motion = { frame: { duration: pace, redraw: false }, transition: { duration: pace, easing: "linear" }, fromcurrent: true, mode: "immediate" };
    const play = L.button("Play", () => animate(card, frames.map(({ name }) => name), motion));
    return L.element("span", { className: "actions" }, play, L.button("Pause", () => animate(card, [null], STILL)));
  }

  function thicken(trace) {
    if (trace.line?.width) trace.line.width *= 1.8;
    if (typeof trace.marker?.size === "number") trace.marker.size *= 1.3;
  }

  L.plot = async (card, figure, template) => {
    const caption = card.querySelector("figcaption");
    card.newest = figure;
    if (caption.querySelector("button")) {
      await animate(card, [null], STILL); // Old frames must not play on into the new figure.
      if (card.newest !== figure || !card.isConnected) return;
    }
    // Plotly writes into what it is given, so it gets a copy.
    const { data, layout, frames } = structuredClone(figure);
    if (L.presenting()) data.forEach(thicken);
    const next = { data, layout: { ...layout, template, autosize: true }, ...(frames && { frames }) };
    // Once Dash has drawn a plot, later figures go straight to Plotly, which spares a pass through Dash's renderer.
    const plot = plotOf(card);
    if (!frames && plot?._fullLayout && plot.layout.meta === card.handed && card.handed) {
      plot.removeAllListeners("plotly_relayout"); // On a zoom, Dash would put its own, older figure back.
      Plotly.react(plot, data, { ...next.layout, meta: card.handed });
    } else L.set({ figure: card.dataset.figure }, { figure: { ...next, layout: { ...next.layout, meta: (card.handed = ++handed) } } });
    // Last, because Plotly measures the page, and would first have to lay a new caption out.
    if (frames || caption.textContent !== figure.caption) caption.replaceChildren(figure.caption, ...(frames ? [player(card, figure)] : []));
  };
})();
