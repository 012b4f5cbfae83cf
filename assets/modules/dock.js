// Keeps Stop and the progress in sight: while a job runs and its bar is scrolled away, the bar floats at the bottom.

/** @type {IntersectionObserver | null} */
let observer = null;

/** Watches the place of this page's job bar. The style sheet does the rest. @param {HTMLElement} place */
export function dockJobBar(place) {
  if (place.dataset.inSight) return;
  place.dataset.inSight = "yes";
  observer?.disconnect();
  const note = (/** @type {IntersectionObserverEntry[]} */ entries) => {
    place.dataset.inSight = entries.at(-1)?.isIntersecting ? "yes" : "no";
  };
  // On a narrow screen, the header covers the top of the page.
  observer = new IntersectionObserver(note, { rootMargin: "-70px 0px 0px" });
  observer.observe(place);
}
