// Reads a file or pasted text, and shows what was understood before anything changes.
(() => {
  const L = window.lossy;
  const pasted = {};
  const KINDS = {
    plant: ["Open a plant or a scenario", "A = [1.1 0.1; 0 0.9];\nB = [0; 1];\nC = [1 0];", "Matrices A, B, C, D, or a transfer function, from MATLAB, Python or a spreadsheet."],
    trace: ["Open a loss trace", "0 0 1 0 1 1 0", "A 0 or 1 per packet, the sequence numbers that arrived, or the output of ping."],
    table: ["Open a table", "", "One row per sample or point."],
    matrices: ["Open a set of matrices", "", "Matrices of one size, with blank lines between them, or an array of them."],
  };

  function use(action) {
    document.querySelector("dialog").close();
    // A page without a plant or channel of its own hands a new one to the setup page.
    const elsewhere = ["plant", "channel"].some((group) => group in action.changes && !(group in L.page.fields));
    L.apply({ ...action, route: action.route ?? (elsewhere ? "/setup" : null) });
  }

  function proposalNodes({ headline, facts, actions }) {
    const rows = Object.entries(facts).map(([label, value]) => L.element("tr", {}, L.element("th", {}, label), L.element("td", {}, value)));
    const buttons = actions.map((action, index) => L.element("button", { className: index ? "button" : "button primary", onclick: () => use(action) }, action.label));
    return [L.element("strong", {}, `Understood: ${headline.toLowerCase()}`), L.element("table", {}, ...rows), L.element("div", { className: "actions" }, ...buttons)];
  }

  L.commands.open = ({ kind, field = "" }) => {
    const [title, placeholder, hint] = KINDS[kind];
    const result = L.element("div", { className: "understood", ariaLive: "polite" });
    let latest;

    async function read(body, name) {
      const attempt = (latest = {});
      result.replaceChildren("Reading…");
      const nodes = await L.post(`_files/read?${new URLSearchParams({ kind, field, name })}`, body, "application/octet-stream").then(proposalNodes, (error) => [
        L.element("p", { className: "notice" }, `${name || "The text"} was not read, and nothing has changed. ${error.message}`),
      ]);
      if (attempt === latest) result.replaceChildren(...nodes);
    }

    const file = L.element("input", { type: "file", ariaLabel: "File" });
    file.onclick = () => (file.value = ""); // So that the same file can be chosen again after an edit.
    file.onchange = () => file.files[0] && read(file.files[0], file.files[0].name);
    const text = L.element("textarea", { rows: 6, placeholder, value: pasted[kind] ?? "", ariaLabel: "Pasted text", spellcheck: false });
    text.oninput = () => (pasted[kind] = text.value);
    L.dialog(
      title,
      L.element("p", {}, hint, " Files may be .json, .m, .txt, .mat, .npz, .npy, .csv, .tsv or .xlsx."),
      file,
      L.element("p", {}, "Or paste it here:"),
      text,
      L.element("div", {}, L.element("button", { className: "button", onclick: () => read(text.value, "") }, "Read the text")),
      result,
    );
  };
})();
