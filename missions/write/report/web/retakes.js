// Save the list of targets to retake, as a table that `replan --retake` reads.

import { byId, html } from "map/dom.js";
import { marked, onChange, targets } from "report/state.js";

/** Return text as a CSV cell, made safe if a spreadsheet would run it as a formula. */
function asCell(text) {
  const safe = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return `"${safe.replaceAll('"', '""')}"`;
}

function save() {
  const rows = targets.filter(({ id }) => marked.has(id)).map(({ id }) => asCell(id));
  const file = new Blob([["id", ...rows, ""].join("\r\n")], { type: "text/csv" });
  html("a", { href: URL.createObjectURL(file), download: "retake.csv" }).click();
}

export function setUpRetakes() {
  const button = byId("save");
  const relabel = () => {
    button.textContent = `Save the retake list (${marked.size})`;
    button.disabled = !marked.size;
  };
  button.addEventListener("click", save);
  onChange(relabel);
  relabel();
}
