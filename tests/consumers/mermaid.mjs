// Prints, for each Mermaid file named, the texts that a reader would see, as a line of JSON.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const [folder, ...files] = process.argv.slice(2);
const require = createRequire(join(resolve(folder), "index.js"));
const { window } = new (require("jsdom").JSDOM)("");
Object.assign(globalThis, { window, document: window.document });
const { default: mermaid } = await import(pathToFileURL(require.resolve("mermaid")));

// Mermaid holds character codes in this form until it puts the finished SVG into the page.
function shown(text) {
  const element = document.createElement("p");
  element.innerHTML = text.replaceAll("<br/>", "\n").replaceAll("ﬂ°°", "&#").replaceAll("¶ß", ";");
  return element.textContent;
}

for (const file of files) {
  const source = readFileSync(file, "utf8");
  await mermaid.parse(source);
  const { db } = await mermaid.mermaidAPI.getDiagramFromText(source);
  const names = [...db.getActors().values()].map((actor) => actor.description);
  const texts = db.getMessages().map(({ message }) => message ?? "");
  console.log(JSON.stringify([...names, ...texts].map(shown)));
}
