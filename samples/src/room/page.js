// Joins the hub's room, in the broker's wire format. `?name=NAME&token=TOKEN` are optional.

/** @typedef {string | null | {"@type": string, arity: number}} Token `null` is a wildcard. */
/** @typedef {any[]} Trie `[]`, `[true]`, or `[WILD, [[TOKEN, TRIE], …]]`. */

/** @type {(label: string, arity: number) => Token} */
const record = (label, arity) => ({ "@type": label, arity });

/** @type {(tokens: Token[]) => Trie} */
const trieOf = (tokens) =>
  tokens.reduceRight(
    (rest, token) => (token === null ? [rest, []] : [[], [[token, rest]]]),
    /** @type {Trie} */ ([true]),
  );

/** @type {(trie: Trie) => [any, Trie][]} */
const edgesOf = (trie) => trie[1] ?? [];

/** @type {(trie: Trie) => string[]} The names in its `present(NAME)`. */
const namesIn = (trie) =>
  edgesOf(trie)
    .filter(([token]) => token["@type"] === "present" && token.arity === 1)
    .flatMap(([, names]) => edgesOf(names))
    .filter(([name, rest]) => typeof name === "string" && rest.length > 0)
    .map(([name]) => name);

/** @type {(id: string) => HTMLInputElement} */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {(text: string) => HTMLElement} */
const item = (text) => Object.assign(document.createElement("li"), { textContent: text });

const query = new URLSearchParams(location.search);
/** @type {Set<string>} */
const present = new Set();
let own = query.get("name") ?? `guest-${Math.floor(Math.random() * 1000)}`;
/** @type {WebSocket} */
let socket;

/** @type {(frame: unknown[]) => void} */
function send(frame) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(frame));
}

/** @type {(name: string) => Trie} */
const presence = (name) => trieOf([record("present", 1), name]);

/** @type {(arrived: string[], left: string[]) => void} */
function change(arrived, left) {
  arrived.forEach((name) => present.add(name));
  left.forEach((name) => present.delete(name));
  const lines = [...arrived.map((name) => `${name} arrived`), ...left.map((name) => `${name} left`)];
  element("log").append(...lines.map(item));
  element("present").replaceChildren(...[...present].sort().map(item));
}

/** @type {(event: MessageEvent<string>) => void} */
function hear(event) {
  const [kind, body] = JSON.parse(event.data);
  if (kind === "patch") change(namesIn(body[0]), namesIn(body[1]));
  else if (body?.["@type"] === "says") element("log").append(item(body.fields.join(": ")));
}

/** @type {(delay: number) => void} `delay` is how long to wait if this try fails, in milliseconds. */
function connect(delay) {
  const scheme = location.protocol === "https:" ? "wss" : "ws";
  socket = new WebSocket(`${scheme}://${location.host}/?token=${encodeURIComponent(query.get("token") ?? "")}`);
  socket.onmessage = hear;
  socket.onopen = () => {
    delay = 100;
    element("status").textContent = "connected";
    send(["patch", [trieOf([record("observe", 1), record("present", 1), null]), []]]);
    send(["patch", [trieOf([record("observe", 1), record("says", 2), null, null]), []]]);
    send(["patch", [presence(own), []]]);
  };
  socket.onclose = () => {
    element("status").textContent = "not connected; trying again";
    change([], [...present]);
    setTimeout(connect, delay, Math.min(2 * delay, 5000));
  };
}

element("name").value = own;
element("name").onchange = () => {
  send(["patch", [presence(element("name").value), presence(own)]]);
  own = element("name").value;
};
element("say").onsubmit = (event) => {
  event.preventDefault();
  send(["message", { "@type": "says", fields: [own, element("text").value] }]);
  element("text").value = "";
};
connect(100);
