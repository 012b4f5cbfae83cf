// The look that all figures share, in the light and the dark theme and in presentation mode.
(() => {
  const L = window.lossy;
  const root = document.documentElement;
  const FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif";

  const KEY = "lossyloop-presenting";
  L.presenting = () => "presenting" in root.dataset;
  L.commands.present = () => {
    L.remembered(KEY, root.toggleAttribute("data-presenting"));
    L.draw();
  };
  root.toggleAttribute("data-presenting", Boolean(L.remembered(KEY)));

  L.template = (name = root.dataset.mantineColorScheme) => {
    const scale = L.presenting() ? 1.3 : 1;
    const [ink, grid, edge, paper] = name === "dark" ? ["#dfe2e6", "#34373c", "#666b73", "#232529"] : ["#24292f", "#e9ecef", "#adb5bd", "#ffffff"];
    const axis = { gridcolor: grid, linecolor: edge, zerolinecolor: edge, automargin: true, exponentformat: "power", minexponent: 4 };
    const flat = { ...axis, showline: true, zeroline: false, ticks: "outside", ticklen: 4, tickcolor: edge, minorloglabels: "complete", title: { standoff: 8, font: { size: 14 * scale } } };
    const layout = {
      font: { family: FONT, size: 13 * scale, color: ink },
      colorway: [ink],
      paper_bgcolor: paper,
      plot_bgcolor: paper,
      margin: { l: 60, r: 14, t: 10, b: 44 },
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal", font: { size: 12 * scale }, maxheight: 0.45 },
      hovermode: "closest",
      hoverlabel: { bgcolor: paper, bordercolor: edge, font: { color: ink }, namelength: -1 },
      modebar: { orientation: "v", bgcolor: paper, color: "#868e96", activecolor: ink },
      dragmode: matchMedia("(pointer: coarse)").matches ? false : undefined, // Let a finger scroll the page.
      xaxis: flat,
      yaxis: flat,
      scene: { xaxis: axis, yaxis: axis, zaxis: axis },
    };
    return { name: name + scale, value: { layout } };
  };

  new MutationObserver(() => L.page && L.draw()).observe(root, { attributeFilter: ["data-mantine-color-scheme"] });
})();
