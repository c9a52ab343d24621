// Keeps the heads of the lanes in view.

const strip = /** @type {SVGSVGElement} */ (document.querySelector("#heads"));

/** An opened lane adds to them. @type {() => Element[]} */
const shownHeads = () => [...picture.querySelectorAll("g.head")];
let stickable = shownHeads();

/** @type {() => void} */
function stickHeads() {
  const frame = picture.getBoundingClientRect();
  const width = picture.viewBox.baseVal.width;
  const scale = frame.width / width;
  const y = (strip.getBoundingClientRect().top - frame.top) / scale;
  /** Among arrows the heads stay together, as one block. @type {(head: Element) => number} */
  const blockTop = (head) => (main.dataset.view === "arrows" ? Number(main.dataset.headsTop) : rectOf(head)[1]);
  const shown = stickable.filter((head) => blockTop(head) < y && numbers(head, "data-until")[0] > y);
  const height = shown.reduce((most, head) => Math.max(most, rectOf(head)[1] + rectOf(head)[3] - blockTop(head) + 12), 0);
  strip.setAttribute("viewBox", `0 0 ${width} ${height}`);
  strip.setAttribute("width", String(frame.width));
  strip.setAttribute("height", String(height * scale));
  strip.replaceChildren(
    ...shown.map((head) => {
      const copy = /** @type {Element} */ (head.cloneNode(true));
      copy.setAttribute("transform", `translate(0 ${6 - blockTop(head)}) ${attribute(head, "transform")}`);
      return copy;
    }),
  );
}

addEventListener("scroll", stickHeads);
addEventListener("resize", stickHeads);
stickHeads();
