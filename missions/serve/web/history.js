// Undoes and redoes edits. No draft is changed in place, so earlier ones share most of their parts.

import { attempt, notify } from "edit/notices.js";
import { call } from "edit/server.js";
import { byId } from "map/dom.js";
import { state, update, watch } from "map/state.js";

const MOST_STEPS = 200;
const done = [];
const undone = [];

export function setUpHistory({ name }) {
  byId("undo").addEventListener("click", () => travel(done, undone));
  byId("redo").addEventListener("click", () => travel(undone, done));
  addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || isTyping(event)) return;
    const key = event.key.toLowerCase();
    if (key === "z" && !event.shiftKey) travel(done, undone);
    else if (key === "z" || key === "y") travel(undone, done);
  });
  byId("revert").hidden = !name;
  byId("revert").addEventListener("click", () =>
    attempt(async () => {
      edit(await call("original"), { picked: null });
      notify(`This is ${name} again. Undo brings your drawing back.`, "brief");
    }),
  );
  watch(["draft"], () => {
    byId("undo").disabled = !done.length;
    byId("redo").disabled = !undone.length;
  });
}

/** Makes `draft` the present one, as one step that can be undone. */
export function edit(draft, otherChanges = {}) {
  done.push(state.draft);
  if (done.length > MOST_STEPS) done.shift();
  undone.length = 0;
  update({ draft, ...otherChanges });
}

export function isTyping({ target }) {
  return target.matches?.("input[type=text], input[type=search], textarea, dialog *");
}

/** Takes the last draft of the stack `from`, and puts the present one on the stack `to`. */
function travel(from, to) {
  if (!from.length || state.dragged) return;
  to.push(state.draft);
  update({ draft: from.pop(), picked: null, sketch: [] });
}
