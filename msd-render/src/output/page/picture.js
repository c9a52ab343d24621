// What the picture is made of. Nodes are numbered in page order, and a node's causes come before it.

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const picture = /** @type {SVGSVGElement} */ (main.querySelector("svg"));

/** @type {(element: Element | null | undefined, name: string) => string} */
const attribute = (element, name) => element?.getAttribute(name) ?? "";

/** @type {(element: Element | null | undefined, name: string) => string[]} */
const words = (element, name) => attribute(element, name).split(" ").filter(Boolean);

/** @type {(element: Element | null | undefined, name: string) => number[]} */
const numbers = (element, name) => words(element, name).map(Number);

/** A node's rectangle: left, top, width and height. @type {(node: Element) => number[]} */
const rectOf = (node) => ["x", "y", "width", "height"].map((name) => numbers(node.firstElementChild, name)[0]);

/** The paths of the actors that a node stands for. @type {(node: Element) => string[]} */
const actorsOf = (node) => words(node, node.hasAttribute("data-actors") ? "data-actors" : "data-actor");

const nodes = [...picture.querySelectorAll("g[data-actor]")];
const arrows = [...picture.querySelectorAll("path.cause")];
const heads = nodes.filter((node) => node.classList.contains("head"));

/** A node's number. A copy has that of its original. @type {Map<Element, number>} */
const numberOf = new Map(nodes.map((node, index) => [node, index]));

/** The key of each actor's kind. */
const kindOf = new Map(heads.flatMap((head) => actorsOf(head).map((actor) => [actor, attribute(head, "data-kind")])));
