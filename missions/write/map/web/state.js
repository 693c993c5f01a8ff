// What the reader has chosen. Each part of the page watches the keys that it shows.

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

/** Such a plan has no sight lines: its footprints are what show its cover. */
function coversAreasByAimedPhotos() {
  const photos = plan.sorties.flatMap((sortie) => sortie.photos);
  const legible = photos.length <= MOST_FOOTPRINTS_AT_FIRST && photos.every(isAimed);
  return legible && featuresOf("area").length > 0 && !featuresOf("seen").length;
}

export const state = {
  /** The same as `plan` in plan.js. It is here so that a new plan is a change like any other. */
  plan,
  /** The sortie in the height profile. */
  sortie: null,
  /** The stop, photo, target, place or drive in the card. */
  selected: null,
  /** The air that the selected launch site can see. */
  cover: null,
  /** The moment of a sortie that the pointer is on, in the profile or on the map. */
  hovered: null,
  /** The slider's time, or null while the whole plan is shown. */
  time_s: null,
  /** Whether there is a time: a key for those who need not hear of its every tick. */
  timed: false,
  /** The sorties, and the keys of the layers, that are switched off. */
  hidden: new Set(),
  /** Whether the 3D view lies over the map. */
  in3d: false,
  /** The photo whose camera the 3D view looks through, if any. */
  through: null,
  /** Whether a click on the map selects. A page that draws on the map turns this off meanwhile. */
  picking: true,
};

const watchers = [];

/** Calls `show` now, and whenever the plan or one of `keys` changes. */
export function watch(keys, show) {
  onChange(["plan", ...keys], show);
  show();
}

/** Calls `react` whenever one of `keys` changes. */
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
 * Shows the scene that scene.py wrote, or no plan for null. Layers that are off stay off.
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
 * A wall or a structure selects its target. The view through the camera goes on to a photo of the
 * new selection, or ends if it has none.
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

/** The profile follows its drone from sortie to sortie, or another while that one rests. */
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
