// A lesson's step above the page: predict, see it happen, read why.
(() => {
  const L = window.lossy;
  const { element } = L;

  function predict(choice) {
    const { guide } = L.page;
    guide.choice = choice;
    L.page.runNext = guide.runs;
    L.apply({ changes: guide.changes });
    L.draw();
  }

  // The explanation waits until the page shows what it explains.
  L.guideStage = () => {
    const { guide, asked, runNext, job } = L.page;
    if (guide.choice === undefined) return "ask";
    guide.shown ||= !asked && !runNext && !["waiting", "running"].includes(job?.state);
    return guide.shown ? "explain" : "wait";
  };

  L.guideNodes = (stage) => {
    const { title, question, options, answer, explanation, choice, onward } = L.page.guide;
    const button = (label, onclick) => element("button", { className: "button primary", onclick }, label);
    const outcome = choice === answer ? `As you predicted: “${options[answer]}”.` : `You chose “${options[choice]}”; it is “${options[answer]}”.`;
    const [words, buttons] = {
      ask: [[question], options.map((option, index) => button(option, () => predict(index)))],
      wait: [[`You chose “${options[choice]}”. Calculating…`], []],
      explain: [[element("strong", {}, outcome), " ", explanation], [button(`${onward.label} →`, () => L.apply(onward))]],
    }[stage];
    return [element("h2", {}, title), element("p", {}, ...words), element("div", { className: "actions" }, ...buttons)];
  };
})();
