// The plan that scene.py wrote into the page, with its numbers turned into links.

import { pathOfAll, pathThrough } from "./geometry.js";

function readPlan() {
  const plan = JSON.parse(document.getElementById("plan").textContent);
  for (const target of plan.targets) Object.assign(target, { type: "target", photos: [] });
  if (plan.contours) plan.contours.path = pathOfAll(plan.contours.lines);
  for (const place of plan.places) linkPlace(place);
  for (const sortie of plan.sorties) linkSortie(sortie, plan.targets);
  for (const target of plan.targets) target.photos.sort((a, b) => a.time_s - b.time_s);

  // Everything that is drawn with a symbol, under that symbol's key.
  plan.features = new Map(Object.keys(plan.symbols).map((key) => [key, []]));
  for (const feature of [...plan.targets, ...plan.places]) {
    if (feature.xy || feature.path) plan.features.get(feature.symbol).push(feature);
  }
  return plan;
}

function linkPlace(place) {
  place.type = "place";
  if (!place.xy) place.path = pathOfAll([...place.rings, ...place.lines]);
}

function linkSortie(sortie, targets) {
  sortie.path = pathThrough(sortie.track.xy);
  Object.assign(sortie, { stops: [], passingPhotos: [], lanePhotos: [] });
  for (const photo of sortie.photos) {
    Object.assign(photo, { type: "photo", sortie });
    photo.sights = photo.sights.map(([index, distance_m]) => {
      targets[index].photos.push(photo);
      return { target: targets[index], distance_m };
    });
    if (photo.stop === null) {
      (photo.passing ? sortie.passingPhotos : sortie.lanePhotos).push(photo);
    } else {
      const number = photo.stop;
      sortie.stops[number - 1] ??= { type: "stop", sortie, number, xy: photo.xy, photos: [] };
      photo.stop = sortie.stops[number - 1];
      photo.stop.photos.push(photo);
    }
  }
}

export const plan = readPlan();

/** The photos that a stop takes, that show a target, or that a photo is. */
export function photosOf(feature) {
  return feature?.type === "photo" ? [feature] : (feature?.photos ?? []);
}

/** Whether the camera is pointed for a photo, as it is not along a lane. */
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
