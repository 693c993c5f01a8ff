// Sends each change of the draft to the server, which keeps it on the disk, and runs Save.

import { attempt, notify } from "edit/notices.js";
import { call } from "edit/server.js";
import { byId } from "map/dom.js";
import { onChange, state, update, watch } from "map/state.js";

const PAGE = crypto.randomUUID();
const RETRY_MS = 2000;
const [BAD_REQUEST, CONFLICT, TOO_LARGE] = [400, 409, 413];

/** `kept` is the last draft that the server took, with its answer. */
let kept;
let changes = 0;
let sending = null;
let outage = null;
let stashKey;

export function setUpSync({ name, folder, draft, status }) {
  kept = { draft, status };
  stashKey = JSON.stringify([folder, name]);
  onChange(["draft"], () => {
    update({ status: state.draft === kept.draft && !sending ? kept.status : null });
    send();
  });
  addEventListener("beforeunload", (event) => {
    if (!state.status && !stash()) event.preventDefault();
  });
  unstash();

  document.title = `${name ?? "New mission"} · Sightroute`;
  Object.assign(byId("mission-name"), { textContent: name ?? "New mission", title: folder });
  byId("save").addEventListener("click", save);
  addEventListener("keydown", (event) => {
    if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    document.activeElement.blur();
    save();
  });
  watch(["status"], () => byId("save").classList.toggle("due", !state.status?.is_saved));
}

/** Resolves to whether the server has the draft as it now is. */
export async function settled() {
  await send();
  return Boolean(state.status);
}

function send() {
  if (!sending && !state.status) sending = sendUntilCaughtUp();
  return sending;
}

async function sendUntilCaughtUp() {
  let failure = null;
  try {
    do {
      const { draft } = state;
      const revisions = { base: kept.status.revision, revision: `${PAGE}.${++changes}` };
      kept = { draft, status: await call("change", { draft, ...revisions }) };
    } while (kept.draft !== state.draft);
  } catch (error) {
    failure = error;
  }
  sending = null;
  outage?.remove();
  if (!failure) {
    localStorage.removeItem(stashKey);
    update({ status: kept.status });
  } else if ([BAD_REQUEST, CONFLICT, TOO_LARGE].includes(failure.status)) {
    notify(`The last change was not taken: ${failure.message}`, "alarm");
    update({ draft: kept.draft, status: kept.status, picked: null });
  } else {
    const fate = stash()
      ? "The browser keeps your changes for it."
      : "Your last changes are at risk.";
    outage = notify(`${failure.message} ${fate}`, "alarm");
    setTimeout(send, RETRY_MS);
  }
}

/** Keeps changes that the server has not taken, for the next page. Returns whether it could. */
function stash() {
  const unsent = { page: PAGE, base: kept.status.revision, draft: state.draft };
  try {
    localStorage.setItem(stashKey, JSON.stringify(unsent));
    return true;
  } catch {
    return false;
  }
}

function unstash() {
  const unsent = JSON.parse(localStorage.getItem(stashKey));
  const { revision } = kept.status;
  if (unsent && (revision === unsent.base || revision.startsWith(unsent.page))) {
    update({ draft: unsent.draft });
  }
}

function save() {
  attempt(async () => {
    if (!(await settled())) return;
    const { files, status } = await call("save");
    if (status.revision === state.status?.revision) update({ status: (kept.status = status) });
    const mission = files.at(-1);
    const layers = files.length > 1 ? `, with its layers in ${files[0].split("/")[0]}` : "";
    notify(`Saved as ${mission}${layers}.`, "brief");
  });
}
