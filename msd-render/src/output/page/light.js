// Lights up some nodes and dims the rest: a node's causes and effects, or the rows of a part of the map.

const statusLine = /** @type {HTMLElement} */ (document.querySelector("#status"));
const causes = nodes.map((node) => numbers(node, "data-causes"));
const HINT = [
  document.querySelector("#map") ? "Click the map to go to its rows." : "",
  main.dataset.view === "map" ? "" : "Click a row to light up its causes and effects.",
  heads.some((head) => head.hasAttribute("data-actors")) ? "Click a head with × to open it." : "",
].join(" ");

/** With nothing `lit`, all is bright. @type {(lit: boolean[], chosen: number, status: string) => void} */
function show(lit, chosen, status) {
  for (const [node, index] of numberOf) {
    node.classList.toggle("lit", lit[index] ?? false);
    node.classList.toggle("chosen", index === chosen);
  }
  for (const arrow of arrows) {
    arrow.classList.toggle("lit", numbers(arrow, "data-ends").every((end) => lit[end]));
  }
  main.classList.toggle("focused", lit.length > 0);
  statusLine.textContent = status;
}

/** @type {() => void} */
const lightNothing = () => show([], -1, HINT);

/** @type {(chosen: number) => void} */
function lightCauses(chosen) {
  const lit = nodes.map((_, index) => index === chosen);
  for (let index = chosen + 1; index < nodes.length; index++) {
    lit[index] = causes[index].some((cause) => lit[cause]);
  }
  const effects = lit.filter(Boolean).length - 1;
  for (let index = chosen; index >= 0; index--) {
    for (const cause of lit[index] ? causes[index] : []) lit[cause] = true;
  }
  const before = lit.filter(Boolean).length - 1 - effects;
  show(lit, chosen, `Step ${attribute(nodes[chosen], "data-step")}: ${before} led to it, ${effects} followed. Esc clears.`);
}

/** Lights up what a node or an edge of the map stands for, and gives its rows. @type {(part: Element) => Element[]} */
function lightRows(part) {
  const [kind, recipient] = [attribute(part, "data-kind"), attribute(part, "data-recipient-kind")];
  /** A dataspace includes its members. @type {(actor: string) => boolean} */
  const isWithin = (actor) =>
    kindOf.get(actor) === kind || (actor.lastIndexOf("/") > 0 && isWithin(actor.slice(0, actor.lastIndexOf("/"))));
  const lit = nodes.map((node) => !recipient && !node.classList.contains("head") && isWithin(attribute(node, "data-actor")));
  for (const arrow of arrows.filter((it) => attribute(it, "data-ink") !== "spawning")) {
    const [from, to] = [attribute(arrow, "data-actor"), attribute(arrow, "data-recipient")];
    const belongs = recipient ? kindOf.get(from) === kind && kindOf.get(to) === recipient : isWithin(from) || isWithin(to);
    const [source, target] = numbers(arrow, "data-ends");
    if (belongs && nodes[target].classList.contains("event")) {
      // An event with a row of its own has its label just before it.
      const hasLabel = attribute(nodes[target - 1], "data-step") === attribute(nodes[target], "data-step");
      for (const index of [source, target, hasLabel ? target - 1 : target]) lit[index] = true;
    }
  }
  show(lit, -1, "No row shows this. Esc clears.");
  const all = nodes.filter((_, index) => lit[index]);
  const labelled = all.filter((node) => node.querySelector("text"));
  return labelled.length > 0 ? labelled : all;
}

lightNothing();
