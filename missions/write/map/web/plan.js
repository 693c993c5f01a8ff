// Hold the plan on show: the scene that scene.py wrote, with its indices turned into references.

import { boxRound, pathOfAll, pathThrough } from "map/geometry.js";

/** More photos of one thing than this, all drawn or described in full, would bury it. */
const MOST_PHOTOS_IN_FULL = 6;
const NO_PLAN = {
  anchor: [0, 0],
  end_s: 0,
  relief: {},
  symbols: {},
  targets: [],
  places: [],
  sorties: [],
};

export let plan = linkPlan({ ...NO_PLAN });

/** Make `scene` the plan, linking it in place. A null scene gives an empty plan. */
export function loadPlan(scene) {
  plan = linkPlan(scene ?? { ...NO_PLAN, anchor: plan.anchor });
}

/** Return everything that is drawn with the symbol of that key. */
export function featuresOf(key) {
  return plan.features.get(key) ?? [];
}

function linkPlan(plan) {
  for (const target of plan.targets) linkTarget(target);
  if (plan.contours) plan.contours.path = pathOfAll(plan.contours.lines);
  for (const place of plan.places) linkPlace(place, plan.targets);
  for (const sortie of plan.sorties) linkSortie(sortie, plan.targets);
  for (const target of plan.targets) target.photos.sort((a, b) => a.time_s - b.time_s);

  plan.features = new Map(Object.keys(plan.symbols).map((key) => [key, []]));
  const walls = plan.targets.flatMap((target) => target.walls);
  for (const feature of [...plan.targets, ...plan.places, ...walls]) {
    if (feature.xy || feature.path) plan.features.get(feature.symbol).push(feature);
  }
  return plan;
}

function inSpace({ xy, altitude_m }) {
  return xy && altitude_m !== null ? [...xy, altitude_m] : null;
}

/** Return the keys that make lines and rings a shape, which can be drawn and clicked. */
function shapeOf(rings, lines) {
  const outlines = [...rings, ...lines];
  return { rings, lines, path: pathOfAll(outlines), box: boxRound(outlines.flat()) };
}

function linkTarget(target) {
  const { walls = [], views_deg = [] } = target;
  Object.assign(target, { type: "target", photos: [], xyz: inSpace(target), walls, views_deg });
  for (const wall of walls) Object.assign(wall, { target }, shapeOf([], [wall.ends]));
}

/** Link a place in the plan. The solid of a structure stands for its `target`, as a wall does. */
function linkPlace(place, targets) {
  Object.assign(place, { type: "place", xyz: inSpace(place), target: targets[place.target] });
  if (place.target) place.target.top_m = place.solid.tops_m[0];
  if (!place.xy) Object.assign(place, shapeOf(place.rings, place.lines));
  for (const area of place.cover ? [place.cover, ...place.cover.levels] : []) {
    area.path = pathOfAll(area.rings);
  }
}

function linkSortie(sortie, targets) {
  const { track, drive } = sortie;
  if (drive) Object.assign(drive, { type: "drive", sortie }, shapeOf([], [drive.line]));
  track.xyz = track.xy.map((xy, vertex) => [...xy, track.altitudes_m[vertex]]);
  sortie.path = pathThrough(track.xy);
  Object.assign(sortie, { stops: [], passingPhotos: [], lanePhotos: [] });
  for (const photo of sortie.photos) {
    Object.assign(photo, { type: "photo", sortie, xyz: inSpace(photo) });
    photo.sights = photo.sights.map(([index, distance_m]) => {
      targets[index].photos.push(photo);
      return { target: targets[index], distance_m };
    });
    if (photo.stop === null) {
      (photo.passing ? sortie.passingPhotos : sortie.lanePhotos).push(photo);
    } else {
      const { stop: number, xy, xyz } = photo;
      sortie.stops[number - 1] ??= { type: "stop", sortie, number, xy, xyz, photos: [] };
      photo.stop = sortie.stops[number - 1];
      photo.stop.photos.push(photo);
    }
  }
}

/** Return the photos that a stop takes, that show a target, or that a photo is. */
export function photosOf(feature) {
  return feature?.type === "photo" ? [feature] : (feature?.photos ?? []);
}

/** Return the photos whose frames are drawn for a selection: none for a much-seen target. */
export function framedPhotosOf(feature) {
  return isMuchSeen(feature) ? [] : photosOf(feature);
}

export function isMuchSeen(feature) {
  return feature?.type === "target" && feature.photos.length > MOST_PHOTOS_IN_FULL;
}

/** Return a photo's sight lines, or only the one to `selected` if that is a target. */
export function sightsOf({ sights }, selected = null) {
  return selected?.type === "target" ? sights.filter(({ target }) => target === selected) : sights;
}

/** Return whether the camera is pointed for a photo, as it is not along a lane. */
export function isAimed({ stop, passing }) {
  return Boolean(stop) || passing;
}

export function footprintOf(photo) {
  const [x, y] = photo.xy;
  const corners = [];
  for (let i = 0; i < photo.outline.length; i += 2) {
    corners.push([x + photo.outline[i], y + photo.outline[i + 1]]);
  }
  return corners;
}

export function footprintPath(photo) {
  return pathThrough(footprintOf(photo), { closed: true });
}
