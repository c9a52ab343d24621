// Sticky heads, search, and the causes and effects of a box. Boxes are numbered in page order, and
// a box's causes always come before it.

const HINT = "Click a box to light up its causes and effects.";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const picture = /** @type {SVGSVGElement} */ (main.querySelector("svg"));
const strip = /** @type {SVGSVGElement} */ (document.querySelector("#heads"));
const search = /** @type {HTMLInputElement} */ (document.querySelector("#search"));
const statusLine = /** @type {HTMLElement} */ (document.querySelector("#status"));

/** @type {(element: Element | null, name: string) => number[]} */
const numbers = (element, name) => (element?.getAttribute(name) ?? "").split(" ").filter(Boolean).map(Number);

const boxes = [...picture.querySelectorAll("g[data-step]")];
const arrows = [...picture.querySelectorAll("path.cause")];
const causes = boxes.map((box) => numbers(box, "data-causes"));
const heads = boxes
  .filter((box) => box.classList.contains("head"))
  .map((box) => ({
    box,
    top: numbers(box.firstElementChild, "y")[0],
    height: numbers(box.firstElementChild, "height")[0],
    until: numbers(box, "data-until")[0],
  }));

/** @type {() => void} */
function stickHeads() {
  const frame = picture.getBoundingClientRect();
  const width = picture.viewBox.baseVal.width;
  const scale = frame.width / width;
  const y = (strip.getBoundingClientRect().top - frame.top) / scale;
  const shown = heads.filter((head) => head.top < y && head.until > y);
  const height = shown.reduce((tallest, head) => Math.max(tallest, head.height + 12), 0);
  strip.setAttribute("viewBox", `0 0 ${width} ${height}`);
  strip.setAttribute("width", String(frame.width));
  strip.setAttribute("height", String(height * scale));
  strip.replaceChildren(
    ...shown.map((head) => {
      const copy = /** @type {Element} */ (head.box.cloneNode(true));
      copy.setAttribute("transform", `translate(0 ${6 - head.top})`);
      return copy;
    }),
  );
}

/** Lights up a box with its causes and effects, or with -1 nothing. @type {(chosen: number) => void} */
function light(chosen) {
  const lit = boxes.map((_, index) => index === chosen);
  for (let index = chosen + 1; index < boxes.length; index++) {
    lit[index] = causes[index].some((cause) => lit[cause]);
  }
  const effects = lit.filter(Boolean).length - 1;
  for (let index = chosen; index >= 0; index--) {
    for (const cause of lit[index] ? causes[index] : []) lit[cause] = true;
  }
  boxes.forEach((box, index) => {
    box.classList.toggle("lit", lit[index]);
    box.classList.toggle("chosen", index === chosen);
  });
  for (const arrow of arrows) {
    arrow.classList.toggle("lit", numbers(arrow, "data-ends").every((end) => lit[end]));
  }
  main.classList.toggle("focused", chosen >= 0);
  const before = lit.filter(Boolean).length - 1 - effects;
  const step = boxes[chosen]?.getAttribute("data-step");
  statusLine.textContent = chosen < 0 ? HINT : `Step ${step}: ${before} led to it, ${effects} followed. Esc clears.`;
}

/** @type {Element[]} */
let found = [];
let current = 0;

/** @type {(index: number) => void} */
function goTo(index) {
  found[current]?.classList.remove("current");
  current = (index + found.length) % Math.max(found.length, 1);
  found[current]?.classList.add("current");
  found[current]?.scrollIntoView({ block: "center", inline: "center" });
  statusLine.textContent = found.length ? `${current + 1} of ${found.length}. Enter goes on.` : "No match.";
}

/** @type {() => void} */
function find() {
  const wanted = search.value.trim().toLowerCase();
  for (const box of found) box.classList.remove("found", "current");
  /** @type {(box: Element) => boolean} */
  const matches = (box) =>
    box.getAttribute("data-step") === wanted ||
    (box.querySelector("title")?.textContent ?? "").toLowerCase().includes(wanted);
  found = wanted ? boxes.filter(matches) : [];
  for (const box of found) box.classList.add("found");
  light(-1);
  if (wanted) goTo(0);
}

main.addEventListener("click", (event) => {
  const box = /** @type {Element} */ (event.target).closest("g[data-step]");
  light(box && !box.classList.contains("chosen") ? boxes.indexOf(box) : -1);
});
search.addEventListener("input", find);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    search.value = "";
    find();
  } else if (event.target === search) {
    if (event.key === "Enter") goTo(current + (event.shiftKey ? -1 : 1));
  } else if (event.key === "/") {
    event.preventDefault();
    search.focus();
  }
});
addEventListener("scroll", stickHeads);
addEventListener("resize", stickHeads);
statusLine.textContent = HINT;
stickHeads();
