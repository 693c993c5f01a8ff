// Start the report, and bind its keyboard shortcuts.

import { setUpAtlas } from "report/atlas.js";
import { countColumns, setUpCards, step, turnPage } from "report/cards.js";
import { setUpDetail, toggleDetail } from "report/detail.js";
import { setUpRetakes } from "report/retakes.js";
import { current, toggleMark } from "report/state.js";

const KEYS = {
  arrowleft: () => step(-1),
  arrowright: () => step(1),
  arrowup: () => step(-countColumns()),
  arrowdown: () => step(countColumns()),
  pageup: () => turnPage(-1),
  pagedown: () => turnPage(1),
  enter: () => current && toggleDetail(),
  r: () => current && toggleMark(current),
};

function onKey(event) {
  const key = event.key.toLowerCase();
  const isTaken = event.target.matches(key === "enter" ? "#search, a, button, summary" : "#search");
  if (!KEYS[key] || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  // A button that was clicked would otherwise keep the focus, and take the next Enter.
  if (key !== "enter") event.target.blur();
  KEYS[key]();
}

map.keyboard.disable();
setUpAtlas();
setUpCards();
setUpDetail();
setUpRetakes();
document.addEventListener("keydown", onKey);
