// Hold the findings, and what the analyst has chosen: the current target and those to retake.

import { byId } from "map/dom.js";

export const findings = JSON.parse(byId("findings").textContent);
export const { targets, photos } = findings;

const STORE = `sightroute-retake-${findings.key}`;
const listeners = [];

/** `marked` holds the ids of the targets to retake, kept over a reload if the browser allows. */
export const marked = new Set(recall());
export let current = null;

function recall() {
  try {
    return JSON.parse(localStorage.getItem(STORE)) ?? [];
  } catch {
    return [];
  }
}

function remember() {
  try {
    localStorage.setItem(STORE, JSON.stringify([...marked]));
  } catch {
    // The marks then last as long as the page is open.
  }
}

/** Call `listener` with each target that is chosen, marked or unmarked. */
export function onChange(listener) {
  listeners.push(listener);
}

export function choose(target) {
  current = target;
  for (const listener of listeners) listener(target);
}

export function toggleMark(target) {
  if (!marked.delete(target.id)) marked.add(target.id);
  remember();
  choose(target);
}

/** Return "missing", "doubtful" if its best photo's pose is, or else "shown". */
export function toneOf(target) {
  if (target.status === "missing") return "missing";
  return photos[target.photo]?.doubts.length ? "doubtful" : "shown";
}
