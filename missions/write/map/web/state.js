// Hold what the reader has chosen. Each part of the page watches the keys that it shows.

import { featuresOf, isAimed, loadPlan, photosOf, plan } from "map/plan.js";
import { isAirborne } from "map/track.js";

const MOST_FOOTPRINTS_AT_FIRST = 1500;
const NOTHING_CHOSEN = {
  selected: null,
  cover: null,
  through: null,
  hovered: null,
  time_s: null,
  timed: false,
};

/**
 * Return whether a plan covers areas by a legible number of aimed photos, and sees no target.
 * Such a plan has no sight lines, so its footprints are what show its cover.
 */
function coversAreasByAimedPhotos() {
  const photos = plan.sorties.flatMap((sortie) => sortie.photos);
  const legible = photos.length <= MOST_FOOTPRINTS_AT_FIRST && photos.every(isAimed);
  return legible && featuresOf("area").length > 0 && !featuresOf("seen").length;
}

export const state = {
  /** `plan` repeats that of plan.js, so that a new plan is a change like any other. */
  plan,
  /** The height profile shows this sortie. */
  sortie: null,
  /** The card shows this stop, photo, target, place or drive. */
  selected: null,
  /** `cover` is the air that the selected launch site can see. */
  cover: null,
  /** The pointer is on this moment of a sortie, in the profile or on the map. */
  hovered: null,
  /** `time_s` is the slider's time, or null while the whole plan is shown. */
  time_s: null,
  /** `timed` says whether there is a time, for watchers that need not hear of its every tick. */
  timed: false,
  /** `hidden` holds the sorties, and the keys of the layers, that are switched off. */
  hidden: new Set(),
  /** `in3d` says whether the 3D view lies over the map. */
  in3d: false,
  /** The 3D view looks through this photo's camera, if there is one. */
  through: null,
  /** While `picking`, a click on the map selects. A page turns it off to draw on the map. */
  picking: true,
};

const watchers = [];

/** Call `show` now, and whenever the plan or one of `keys` changes. */
export function watch(keys, show) {
  onChange(["plan", ...keys], show);
  show();
}

/** Call `react` whenever one of `keys` changes. */
export function onChange(keys, react) {
  watchers.push({ keys, react });
}

export function update(changes) {
  const changed = Object.keys(changes).filter((key) => changes[key] !== state[key]);
  Object.assign(state, changes);
  for (const { keys, react } of watchers) {
    if (keys.some((key) => changed.includes(key))) react();
  }
}

/**
 * Show the scene that scene.py wrote, or no plan for null. Layers that are off stay off.
 * Sight lines begin off where there are walls, which they would bury.
 */
export function showPlan(scene) {
  loadPlan(scene);
  const hidden = new Set([...state.hidden].filter((item) => typeof item === "string"));
  hidden[coversAreasByAimedPhotos() ? "delete" : "add"]("footprints");
  if (plan.targets.some(({ walls }) => walls.length)) hidden.add("sight");
  const sortie = plan.sorties[0] ?? null;
  update({ plan, sortie, hidden, ...NOTHING_CHOSEN });
}

/**
 * Select a feature, or nothing for null. A wall or a structure selects its target. The view through
 * the camera goes on to a photo of the new selection, or ends if it has none.
 */
export function select(picked) {
  const feature = picked?.target ?? picked;
  const photos = photosOf(feature);
  const photo = photos.includes(state.through) ? state.through : (photos[0] ?? null);
  update({
    selected: feature,
    cover: feature?.cover ?? null,
    sortie: (photo ?? feature)?.sortie ?? state.sortie,
    through: state.through && photo,
  });
}

/** Set the time. The profile follows its drone across sorties, or another while that one rests. */
export function setTime(time_s) {
  const flying = shownSorties().filter((sortie) => isAirborne(sortie, time_s));
  const own = flying.find(({ drone }) => drone === state.sortie.drone);
  update({ time_s, timed: time_s !== null, sortie: own ?? flying[0] ?? state.sortie });
}

export function isShown(item) {
  return !state.hidden.has(item);
}

export function setShown(items, shown) {
  const hidden = new Set(state.hidden);
  for (const item of items) hidden[shown ? "delete" : "add"](item);
  if (hidden.has(state.selected?.sortie)) select(null);
  update({ hidden });
}

export function shownSorties() {
  return plan.sorties.filter(isShown);
}

export function shownDrives() {
  return isShown("drives") ? shownSorties().flatMap(({ drive }) => drive ?? []) : [];
}

export function shownFeatures() {
  return [...plan.features].flatMap(([key, features]) => (isShown(key) ? features : []));
}
