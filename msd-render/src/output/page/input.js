// The search box, the mouse and the keys.

const search = /** @type {HTMLInputElement} */ (document.querySelector("#search"));

/** The nodes that Enter goes through. @type {Element[]} */
let found = [];
let current = 0;

/** @type {(index: number) => void} */
function goTo(index) {
  found[current]?.classList.remove("current");
  current = (index + found.length) % Math.max(found.length, 1);
  found[current]?.classList.add("current");
  found[current]?.scrollIntoView({ block: "center", inline: "center" });
  statusLine.textContent = found.length ? `${current + 1} of ${found.length}. Enter goes on, Esc clears.` : "No match.";
}

/** @type {(nodes: Element[]) => void} */
function mark(chosen) {
  for (const node of found) node.classList.remove("found", "current");
  found = chosen;
  for (const node of found) node.classList.add("found");
}

/** @type {() => void} */
function find() {
  const wanted = search.value.trim().toLowerCase();
  /** @type {(node: Element) => boolean} */
  const matches = (node) =>
    attribute(node, "data-step") === wanted ||
    words(node, "data-steps").includes(wanted) ||
    [...node.children].some((part) => (part.textContent ?? "").toLowerCase().includes(wanted));
  mark(wanted ? nodes.filter(matches) : []);
  lightNothing();
  if (wanted) goTo(0);
}

/** @type {(event: Event) => Element | null} */
const clicked = (event) => /** @type {Element} */ (event.target).closest("g");

/** @type {(event: Event) => void} */
function clickPicture(event) {
  const node = clicked(event);
  const group = node?.classList.contains("head") ? groupOf(node) : undefined;
  const number = node ? numberOf.get(node) : undefined;
  if (group) toggleLane(group);
  else if (number === undefined || node?.classList.contains("chosen")) lightNothing();
  else lightCauses(number);
}

if (main.dataset.view !== "map") main.addEventListener("click", clickPicture);
strip.addEventListener("click", clickPicture);
document.querySelector("#map")?.addEventListener("click", (event) => {
  const part = clicked(event);
  if (!part) return;
  mark(lightRows(part));
  if (found.length > 0) goTo(0);
});
search.addEventListener("input", find);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    search.value = "";
    find();
  } else if (event.key === "Enter" && found.length > 0) {
    event.preventDefault();
    goTo(current + (event.shiftKey ? -1 : 1));
  } else if (event.key === "/" && event.target !== search) {
    event.preventDefault();
    search.focus();
  }
});
