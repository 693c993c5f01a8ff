// Runs the Plan button, follows the task under way, and chooses which plan is on the map.

import { listMissing } from "edit/layer-list.js";
import { awaitsHeight } from "edit/layers.js";
import { attempt, notify, sentence } from "edit/notices.js";
import { call, Refusal } from "edit/server.js";
import { settled } from "edit/sync.js";
import { takeDownload } from "edit/terrain.js";
import { byId } from "map/dom.js";
import { onChange, showPlan, state, update, watch } from "map/state.js";
import { showWholePlan } from "map/view.js";

let failure = null;
let wanted = null;
/** A plan is owed while the layers have edits that no plan has taken in. */
let isOwed = false;

export function setUpPlanning({ name, job, plans }) {
  byId("plan").addEventListener("click", () => makePlan(null));
  byId("cancel").addEventListener("click", () => attempt(() => call("cancel")));
  byId("live").addEventListener("change", followEdits);
  let { layers } = state.draft;
  onChange(["draft"], () => {
    isOwed ||= layers !== state.draft.layers;
    ({ layers } = state.draft);
    failure = null;
  });
  onChange(["status"], () => {
    if (!findMatch()) return;
    isOwed = false;
    show(findMatch());
  });
  onChange(["status", "job", "picked"], () => setTimeout(followEdits));
  watch(["status", "job", "shown", "tab", "picked"], showStanding);

  if (plans.length) {
    show(findMatch() ?? plans.at(-1)).then(() => {
      if (!isUpToDate()) return;
      // A plan file is opened to be reviewed, and the review begins with its warnings.
      if (name?.endsWith(".geojson")) update({ tab: "result" });
      fitToPlan();
    });
  }
  if (job && !job.has_ended) {
    followJob(async () => job).then(
      (result) => result && (job.kind === "plan" ? takePlan(result) : takeDownload(result)),
    );
  }
}

export function isUpToDate() {
  return Boolean(state.shown) && state.shown.fingerprint === state.status?.fingerprint;
}

/** Starts a task on the server, and resolves to its result if it has one. */
export function runJob(route, keywords) {
  return followJob(() => call(route, keywords));
}

async function followJob(start) {
  failure = null;
  update({ job: { step: "Starting", elapsed_s: 0 } });
  try {
    let job = await start();
    for (; !job.has_ended; job = await call("job")) update({ job });
    failure = job.error;
    if (!job.result && !job.error) notify("Cancelled before there was anything to keep.", "brief");
    return job.result;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    failure = error.message;
  } finally {
    update({ job: null });
  }
}

/** Returns the newest plan that was made from the draft as it now is, if there is one. */
function findMatch() {
  return state.plans.findLast(({ fingerprint }) => fingerprint === state.status?.fingerprint);
}

function followEdits() {
  const { shown, status, job } = state;
  if (!isOwed || !byId("live").checked || !shown || !status || job || awaitsHeight()) return;
  if (!findMatch() && !status.problem && !listMissing().length) makePlan(shown.number);
}

/** Plans the draft, by a quick update of plan `start_from`, or with null by a full search. */
async function makePlan(start_from) {
  if (!(await settled()) || state.job) return;
  isOwed = false;
  const isFirst = !state.shown;
  const made = await runJob("plan", { start_from });
  if (!made) return;
  await takePlan(made);
  if (start_from) return;
  // The result begins with the warnings. Someone who has gone on drawing is left to it.
  if (isUpToDate() && !state.sketch.length) update({ tab: "result" });
  if (isFirst) fitToPlan();
}

/** Fits the map to the plan after one frame, since a change of tab changes the map's size. */
function fitToPlan() {
  requestAnimationFrame(() => {
    map.invalidateSize();
    showWholePlan();
  });
}

async function takePlan({ number, plans, status }) {
  update({ plans });
  // A file may have changed on the disk, and the draft's fingerprint with it.
  if (status.revision === state.status?.revision)
    update({ status: Object.assign(state.status, status) });
  await show(findMatch() ?? plans.find((listing) => listing.number === number));
}

/** Puts a plan on the map. Of several that are asked for at once, the last is shown. */
function show(listing) {
  if (wanted?.number !== listing.number) {
    const done = attempt(async () => {
      const { scene, summary } = await call("review", { number: listing.number });
      if (wanted.number !== listing.number) return;
      byId("summary").innerHTML = summary; // The server's template has escaped every text in it.
      byId("summary").dataset.plan = listing.number;
      showPlan(scene);
      update({ shown: listing });
    });
    wanted = { number: listing.number, done };
  }
  return wanted.done;
}

function showStanding() {
  const { job, shown, status } = state;
  const isOutdated = Boolean(shown) && !isUpToDate();
  document.body.classList.toggle("outdated", isOutdated);
  byId("outdated").hidden = !isOutdated;
  byId("updated").hidden = isOutdated || !shown?.is_update;
  byId("idle").hidden = Boolean(job);
  byId("busy").hidden = !job;

  const problem = failure ?? status?.problem;
  Object.assign(byId("problem"), { hidden: !problem, textContent: sentence(problem ?? "") });
  byId("standing").textContent = job ? (job.notice ?? "") : describeStanding();
  if (!job) return;
  byId("step").textContent = `${job.step} · ${Math.floor(job.elapsed_s)} s`;
  if (job.share) byId("progress").value = job.share;
  else byId("progress").removeAttribute("value");
  byId("cancel").textContent = job.is_cancelled ? "Stop now" : "Cancel";
  byId("cancel").title = job.is_cancelled
    ? "Give up the best plan so far too"
    : "Keep the best plan so far";
}

function describeStanding() {
  const missing = listMissing().map(({ text }) => text);
  if (missing.length) return `It still needs ${new Intl.ListFormat("en-GB").format(missing)}.`;
  if (awaitsHeight()) return "Give the obstacle its height.";
  if (!state.shown) return "";
  const { number, headline, summary } = state.shown;
  if (!isUpToDate()) return `The mission has changed since plan ${number}.`;
  if (state.tab === "result") return "";
  const warnings = summary.warnings
    ? `, ${summary.warnings} warning${summary.warnings > 1 ? "s" : ""}`
    : "";
  return `Plan ${number}: ${headline}, landed after ${(summary.makespan_s / 60).toFixed(1)} min${warnings}.`;
}
