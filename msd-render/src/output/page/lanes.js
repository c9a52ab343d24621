// Opens a lane that several actors share: each gets its own, and what stands to the right moves over.

const SVG = "http://www.w3.org/2000/svg";
const closedWidth = picture.viewBox.baseVal.width;
const zoom = picture.width.baseVal.value / closedWidth;
const groups = heads.filter((head) => head.hasAttribute("data-actors") && !head.firstElementChild?.hasAttribute("class"));

/** A band has its marks on its left edge. @type {(head: Element) => number} */
const middleOf = (head) => rectOf(head)[0] + (head.firstElementChild?.hasAttribute("class") ? 0 : rectOf(head)[2] / 2);

/** The heads that are open, each with the width of its lanes. @type {Map<Element, number>} */
const opened = new Map();

/** What opening has added. @type {Element[]} */
let added = [];

/** What attributes were while all was closed. @type {Map<Element, Map<string, string>>} */
const originals = new Map();

/** @type {(element: Element, name: string, change: (original: string) => string) => void} */
function rewrite(element, name, change) {
  const kept = originals.get(element) ?? new Map();
  originals.set(element, kept.set(name, kept.get(name) ?? attribute(element, name)));
  element.setAttribute(name, change(kept.get(name)));
}

/** @type {(element: Element, move: (x: number, isFirst: boolean) => number) => void} */
function movePath(element, move) {
  rewrite(element, "d", (path) => path.replace(/([ML])(-?\d+)/g, (_, step, x) => step + move(Number(x), step === "M")));
}

/** How far a place moves to the right. @type {(x: number) => number} */
function shiftAt(x) {
  const room = [...opened].map(([head, pitch]) => (middleOf(head) < x ? pitch * actorsOf(head).length : 0));
  return room.reduce((sum, part) => sum + part, 0);
}

/** Where each actor's lifeline stood, and stands now. @type {() => Map<string, number[]>} */
function places() {
  const all = new Map();
  for (const head of heads) {
    const [x, pitch] = [middleOf(head), opened.get(head) ?? 0];
    actorsOf(head).forEach((actor, index) => {
      if (!all.has(actor) || !head.firstElementChild?.hasAttribute("class")) all.set(actor, [x, x + shiftAt(x) + pitch * (index + 1)]);
    });
  }
  return all;
}

/** @type {(name: string, attributes: Record<string, string | number>, text?: string) => Element} */
function create(name, attributes, text) {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.textContent = text ?? "";
  return element;
}

/** @type {(name: string) => string} */
const clipped = (name) => (name.length > 26 && main.dataset.names !== "whole" ? `${name.slice(0, 16)}…${name.slice(-9)}` : name);

/** @type {(head: Element) => string[]} */
const namesOf = (head) => attribute(head, "data-names").split("\n").map(clipped);

/** @type {(head: Element, pitch: number, at: Map<string, number[]>) => void} */
function addLanes(head, pitch, at) {
  const [top, bottom, names] = [rectOf(head)[1], numbers(head, "data-until")[0], namesOf(head)];
  actorsOf(head).forEach((actor, index) => {
    const x = at.get(actor)?.[1] ?? 0;
    const own = create("g", { class: "head opened", "data-group": groups.indexOf(head), "data-until": bottom });
    own.append(create("rect", { x: x - pitch / 2 + 4, y: top, width: pitch - 8, height: 22, rx: 4 }));
    own.append(create("title", {}, attribute(head, "data-names").split("\n")[index]));
    own.append(create("text", { x, y: top + 15, "text-anchor": "middle" }, names[index]));
    const line = create("path", { class: "i-lifeline", d: `M${x} ${top + 22}L${x} ${bottom}` });
    (arrows[0] ?? head).before(line);
    head.before(own);
    added.push(own, line);
  });
}

/** Lifelines, bands and margins belong to no actor. The legend stays where it is. @type {() => void} */
function moveBackground() {
  const top = Number(main.dataset.headsTop);
  /** @type {(x: number) => number} */
  const moved = (x) => x + shiftAt(x);
  for (const part of picture.querySelectorAll(":scope > :is(path:not(.cause), rect, text), .head > rect.i-band")) {
    const y = part.tagName === "path" ? Number(attribute(part, "d").split(/[ L]/)[1]) : numbers(part, "y")[0];
    if (y < top && !part.classList.contains("i-page")) continue;
    if (part.tagName === "path") {
      movePath(part, moved);
      continue;
    }
    let left = 0;
    rewrite(part, "x", (x) => String(part.parentElement?.tagName === "g" ? (left = Number(x)) : moved((left = Number(x)))));
    if (part.tagName === "rect") rewrite(part, "width", (width) => String(moved(left + Number(width)) - moved(left)));
  }
}

/** A head that several share is copied for each. @type {(at: Map<string, number[]>) => void} */
function moveArrows(at) {
  const placed = new Map();
  for (const arrow of arrows) {
    const actor = attribute(arrow, "data-recipient");
    const [[from, newFrom], [to, newTo]] = [attribute(arrow, "data-actor"), actor].map((it) => at.get(it) ?? [0, 0]);
    // Within a shared lane an arrow comes round from the right.
    const turns = from === to && newFrom < newTo;
    /** @type {(x: number) => number} */
    const nearRecipient = (x) => newTo + (turns ? to - x : x - to);
    movePath(arrow, (x, isFirst) => (!isFirst ? nearRecipient(x) : from === to && newFrom !== newTo ? newFrom : x + newFrom - from));
    const index = numbers(arrow, "data-ends")[1];
    const done = placed.get(index) ?? new Set();
    if (!nodes[index].classList.contains("event") || done.has(newTo)) continue;
    const head = done.size === 0 ? nodes[index] : /** @type {Element} */ (nodes[index].cloneNode(true));
    head.setAttribute("transform", turns ? `matrix(-1 0 0 1 ${newTo + to} 0)` : `translate(${newTo - to})`);
    if (done.size > 0) {
      nodes[index].after(head);
      numberOf.set(head, index);
      added.push(head);
    }
    placed.set(index, done.add(newTo));
  }
}

/** @type {(head: Element) => void} */
function toggleLane(head) {
  const longest = Math.max(...namesOf(head).map((name) => name.length));
  if (!opened.delete(head)) opened.set(head, Math.max(7.5 * longest + 20, rectOf(head)[2] + 8));
  for (const element of added) {
    numberOf.delete(element);
    element.remove();
  }
  added = [];
  const at = places();
  moveBackground();
  for (const node of nodes) {
    const [before, now] = node.classList.contains("head") ? [0, shiftAt(middleOf(node))] : (at.get(attribute(node, "data-actor")) ?? [0, 0]);
    node.setAttribute("transform", `translate(${now - before})`);
  }
  moveArrows(at);
  opened.forEach((pitch, group) => addLanes(group, pitch, at));
  picture.viewBox.baseVal.width = closedWidth + shiftAt(closedWidth);
  picture.setAttribute("width", String(picture.viewBox.baseVal.width * zoom));
  stickable = shownHeads();
  stickHeads();
}

/** The shared lane that a head, or a copy of one, belongs to. @type {(head: Element) => Element | undefined} */
const groupOf = (head) =>
  head.hasAttribute("data-group")
    ? groups[numbers(head, "data-group")[0]]
    : groups.find((group) => attribute(group, "data-actors") === attribute(head, "data-actors"));
