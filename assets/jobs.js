// The browser's side of a long run. Its state is idle, waiting, running, finished, stopped or failed.
(() => {
  const L = window.lossy;
  const SILENCE_SECONDS = 12;

  const active = () => ["waiting", "running"].includes(L.page?.job?.state);

  L.startJob = (label) => {
    const { page } = L;
    const values = { ...page.values };
    const token = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    page.job = { label, token, state: "waiting", values, silent: 0 };
    L.set("job-request", { data: { route: page.route, job: label, token, values } });
    L.draw();
  };

  L.stopJob = (state = "stopped") => {
    if (!active()) return;
    L.page.job.state = state;
    navigator.sendBeacon(`${L.prefix()}_jobs/stop`, L.page.job.token);
  };

  L.jobSent = (text) => {
    const { token, state, view } = JSON.parse(text ?? "{}");
    const job = L.page?.job;
    if (!active() || job.token !== token) return;
    job.silent = 0;
    if (!view) return;
    Object.assign(job, { state, progress: view.progress, status: view.status, failure: view.failed ? view : null });
    if (view.verdict && !view.failed) {
      delete L.page.results[job.label]; // The newest result comes last.
      L.page.results[job.label] = { view, values: job.values };
    }
    L.draw();
  };

  // One failed poll ends Dash's polling for good, without a word. Counting ticks rather than time allows for
  // hidden tabs, whose ticks slow down with their polls. A first start may compile kernels, so it gets longer.
  setInterval(() => {
    const job = L.page?.job;
    if (!active() || ++job.silent < SILENCE_SECONDS * (job.status === undefined ? 8 : 1)) return;
    L.stopJob("failed");
    job.status = "the connection to the server was lost. Your settings are kept.";
    L.draw();
  }, 1000);

  addEventListener("pagehide", () => L.stopJob());
  addEventListener("pageshow", () => L.page && L.draw());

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
    // Focus moves between Run and Stop, since a disabled button would drop it.
    const [runs, stop] = [[...document.querySelectorAll("[data-run]")], document.querySelector("[data-stop]")];
    const focused = [...runs, stop].find((button) => button === document.activeElement);
    for (const button of runs) button.disabled = active();
    stop.disabled = !active();
    if (focused?.disabled) (active() ? stop : runs[0]).focus({ preventScroll: true });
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
    if (button.dataset.run) return setTimeout(() => L.page && !active() && L.startJob(button.dataset.run), 30);
    L.stopJob();
    L.draw();
  });
})();
