// Shows messages over the map. They stay until they are closed, unless they only confirm something.

import { Refusal } from "edit/server.js";
import { byId, html, svg } from "map/dom.js";

const BRIEF_MS = 6000;

/** Shows a message, and returns its element. `tone` is "brief", "patient", "caution" or "alarm". */
export function notify(text, tone = "caution") {
  const words = sentence(text);
  for (const twin of [...byId("notices").children]) if (twin.textContent === words) twin.remove();
  const notice = html(
    "p",
    { class: `floating ${tone}` },
    html("span", {}, words),
    closeButton("Close", () => notice.remove()),
  );
  byId("notices").append(notice);
  if (tone === "brief") setTimeout(() => notice.remove(), BRIEF_MS);
  return notice;
}

/** Does `work`, and tells the user if the server refuses it. */
export async function attempt(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    notify(error.message, "alarm");
  }
}

export function closeButton(label, click) {
  const cross = svg("svg", { viewBox: "0 0 16 16" }, svg("path", { d: "M4 4l8 8M12 4l-8 8" }));
  return html("button", { class: "close", title: label, "aria-label": label, click }, cross);
}

/** Gives a message a capital, unless it starts with a file's name. */
export function sentence(text) {
  return text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1));
}
