// Small helpers; the underscore makes Dash load them first. Strings only ever become text nodes.
(() => {
  const L = (window.lossy = {});

  L.prefix = () => JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;

  // Reads, or with a value writes, what this tab remembers. Where storage is off or full, it remembers nothing.
  L.remembered = (key, value) => {
    try {
      return value === undefined ? JSON.parse(sessionStorage.getItem(key)) : sessionStorage.setItem(key, JSON.stringify(value));
    } catch {
      return null;
    }
  };

  L.element = (tag, props = {}, ...children) => {
    const node = Object.assign(document.createElement(tag), props);
    node.append(...children.filter(Boolean));
    return node;
  };

  L.button = (label, onclick, ariaLabel = null) => L.element("button", { className: "chip", onclick, ariaLabel }, label);

  L.dialog = (title, ...children) => {
    document.querySelector("dialog")?.remove();
    const close = L.button("Close", () => dialog.close());
    const head = L.element("div", { className: "dialog-head" }, L.element("h2", {}, title), close);
    const dialog = L.element("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, head, ...children);
    document.body.append(dialog);
    dialog.showModal();
    return dialog;
  };

  // The server's answer, or an Error with a sentence for the user.
  L.post = async (path, body, type, signal) => {
    const response = await fetch(`${L.prefix()}${path}`, { method: "POST", body, signal, headers: { "Content-Type": type } }).catch(() => null);
    if (response?.status === 413) throw new Error("That is more than the server takes.");
    if (!response?.ok) throw new Error("The server did not answer. Check that it is still running.");
    if (response.headers.get("Content-Type") !== "application/json") return response.blob();
    const answer = await response.json();
    if (answer.refusal) throw new Error(answer.refusal.text);
    return answer;
  };

  // Runs L.commands[name] for a click on any element with data-command="name".
  L.commands = { skip: () => document.querySelector("main").focus() };
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-command]");
    if (button && L.page) L.commands[button.dataset.command](button.dataset);
  });
})();
