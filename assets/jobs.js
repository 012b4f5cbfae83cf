// The browser's side of a long run. Its state is idle, waiting, running, finished, stopped or failed.
(() => {
  const L = window.lossy;
  let tokens = 0;
  let cancels = 0;
  let silence;

  const active = () => ["waiting", "running"].includes(L.page?.job?.state);
  const cancel = () => L.set("job-cancel", { data: ++cancels });

  function start(label) {
    const { page } = L;
    const values = { ...page.values };
    page.job = { label, token: ++tokens, state: "waiting", values };
    L.set("job-request", { data: { route: page.route, job: label, token: tokens, values } });
    L.draw();
  }

  L.stopJob = () => {
    if (!active()) return;
    L.page.job.state = "stopped";
    cancel();
  };

  L.jobSent = (text) => {
    if (!text) return;
    const { token, state, view } = JSON.parse(text);
    const job = L.page?.job;
    // A Stop that came before the job had a handle ended nothing, so progress from it asks again.
    if (!active()) return void (state === "running" && cancel());
    if (job.token !== token) return;
    Object.assign(job, { state, progress: view.progress, status: view.status, failure: view.failed ? view : null });
    if (view.verdict && !view.failed) {
      delete L.page.results[job.label]; // The newest result comes last.
      L.page.results[job.label] = { view, values: job.values };
    }
    L.draw();
  };

  L.jobRunning = (running) => {
    const job = L.page?.job;
    clearTimeout(silence);
    if (running || !active()) return;
    // The result, if there is one, lands just after the callback ends.
    silence = setTimeout(() => {
      if (L.page?.job !== job || !active()) return;
      Object.assign(job, { state: "failed", status: "the run ended early or the server was lost. Your settings are kept." });
      L.draw();
    }, 1000);
  };

  L.changedSince = (label, values) => {
    const ignored = L.page.jobs[label].ignores;
    return Object.entries(L.activeValues()).some(([name, value]) => !ignored.includes(name) && String(value) !== String(values[name]));
  };

  L.drawJob = () => {
    const line = document.getElementById("job-status");
    if (!line) return;
    const { state = "idle", progress, status, failure } = L.page.job ?? {};
    const word = { waiting: "Waiting", running: "Running", finished: "Finished", stopped: "Stopped", failed: "Failed" }[state];
    const detail = failure?.verdict.text ?? status;
    const text = word ? word + (detail ? `: ${detail}` : "") : (!L.page.failure && L.page.live?.status) || "Ready";
    line.dataset.state = state;
    if (line.textContent !== text) line.textContent = text;
    const bar = document.getElementById("job-bar");
    if (active() && progress == null) bar.removeAttribute("value");
    else bar.value = state === "finished" ? 1 : (progress ?? 0);
    for (const button of document.querySelectorAll("[data-run]")) button.disabled = active();
    document.querySelector("[data-stop]").disabled = !active();
  };

  L.discard = () => {
    L.stopJob();
    Object.assign(L.page, { results: {}, job: null });
    L.draw();
  };

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-run], [data-stop]");
    if (!button || !L.page) return;
    // A value typed just before the click is committed on blur, and takes a moment to arrive.
    if (button.dataset.run) return setTimeout(() => L.page && !active() && start(button.dataset.run), 30);
    L.stopJob();
    L.draw();
  });
})();
