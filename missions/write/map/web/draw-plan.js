// Draw the lower canvas: the parts of the plan that do not move.

import { shortened } from "map/format.js";
import { distance, pathThrough, spacedOut } from "map/geometry.js";
import { footprintPath, plan } from "map/plan.js";
import { isShown, shownDrives, shownFeatures, shownSorties, state } from "map/state.js";
import {
  drawArrows,
  drawContours,
  drawCover,
  drawDrive,
  drawFootprint,
  drawLostLink,
  drawMarker,
  drawMarkers,
  drawNumberedStop,
  drawRoute,
  drawShape,
  drawTicks,
  drawViews,
  NAME_PX,
  sightLines,
} from "map/symbols.js";
import { stretchOf } from "map/track.js";

/** The symbols with these keys lie over the stops, and keep their size in a crowd. */
const PROMINENT = new Set(["waypoint", "missed", "unseen", "launch"]);
const MOST_NUMBERED_STOPS = 70;
const MOST_NAMED_TARGETS = 40;
const LEAST_PHOTO_SPACING_PX = 7;
const MOST_TARGETS_WITH_VIEWS = 400;
/** A structure or a wall that is smaller than this would lie under its target's dot. */
const LEAST_PART_PX = 3;
const NUMBER_PX = 19;
const TICK_PX = { passing: 12, stop: 14 };
const LEAST_SIZE_FOR_TICKS = 0.5;

export function drawPlan(pen) {
  const layers = [...plan.features.keys()].filter(isShown);
  const sorties = shownSorties().sort((a, b) => (a === state.sortie) - (b === state.sortie));
  const { timed } = state;

  if (plan.contours && isShown("contours")) drawContours(pen, plan.contours.path);
  drawOnGround(pen);
  for (const { path, sortie } of shownDrives()) drawDrive(pen, path, sortie.colour);
  for (const sortie of sorties) {
    if (timed) pen.stroke(sortie.path, sortie.colour, 1.5, { opacity: 0.45 });
    else if (isShown("sight"))
      pen.hairline(sightLines(photosNear(pen, sortie)), sortie.colour, 0.7);
  }
  if (isShown("views") && !timed) drawSidesSeen(pen);
  for (const key of layers) {
    if (!PROMINENT.has(key)) drawPoints(pen, key, timed && key === "seen" ? "ring" : undefined);
  }
  if (!timed) drawSorties(pen, sorties);
  for (const key of layers) {
    if (PROMINENT.has(key)) drawPoints(pen, key);
  }
  drawNames(pen, layers);
}

/** Draw the shapes. The 3D view drapes them over its terrain, but models the solids itself. */
export function drawOnGround(pen, { withSolids = true } = {}) {
  if (state.cover) drawCover(pen, state.cover);
  for (const { path, box, symbol, target, solid } of shownFeatures()) {
    if (!path || !pen.overlaps(box) || (!withSolids && (solid || target))) continue;
    if (target && distance(...box) * pen.scale < LEAST_PART_PX) continue;
    drawShape(pen, path, plan.symbols[symbol]);
  }
  if (isShown("footprints") && !state.timed) {
    for (const photo of shownSorties().flatMap((sortie) => photosNear(pen, sortie))) {
      drawFootprint(pen, footprintPath(photo), photo.sortie.colour, { faint: true });
    }
  }
}

/** Return the scale of `count` markers in view, which falls when they would hide the map. */
export function markerSize(count) {
  return count > 2500 ? 0.5 : count > 400 ? 0.75 : 1;
}

export function inView(pen, features) {
  return features.filter(({ xy }) => xy && pen.reaches(xy));
}

export function lanePhotosStandApart([first, second], scale) {
  return !second || distance(first.xy, second.xy) * scale >= LEAST_PHOTO_SPACING_PX;
}

/** Return those of a sortie's photos in passing that are far enough apart to be told apart. */
export function passingPhotosApart({ passingPhotos }, scale) {
  const kept = [];
  for (const photo of passingPhotos) {
    const gap_px = kept.length ? distance(kept.at(-1).xy, photo.xy) * scale : Infinity;
    if (gap_px >= LEAST_PHOTO_SPACING_PX) kept.push(photo);
  }
  return kept;
}

/** Draw an arc for each view of a target. A prism with walls gets none, as its walls say more. */
function drawSidesSeen(pen) {
  const viewed = shownFeatures().filter(
    ({ views_deg, walls }) => views_deg?.length && !walls.length,
  );
  const targets = inView(pen, viewed);
  if (targets.length <= MOST_TARGETS_WITH_VIEWS) drawViews(pen, targets);
}

/** Draw one symbol's points. A mast that is a target has only that target's marker. */
function drawPoints(pen, key, marker = plan.symbols[key].marker ?? "dot") {
  const points = inView(pen, plan.features.get(key)).filter(({ target }) => !target);
  drawMarkers(pen, points, marker, plan.symbols[key].colour, markerSize(points.length));
}

/** Return the photos of a sortie that may show something in view. */
function photosNear(pen, { photos }) {
  return photos.filter(({ xy }) => pen.reaches(xy, plan.range_m * pen.scale));
}

function drawSorties(pen, sorties) {
  const stops = sorties.flatMap((sortie) => inView(pen, sortie.stops));
  const size = markerSize(stops.length * 2);
  for (const sortie of sorties) {
    if (isShown("lost")) {
      for (const times of sortie.lost_link_s) {
        drawLostLink(pen, pathThrough(stretchOf(sortie, ...times)));
      }
    }
    drawRoute(pen, sortie.path, sortie.colour, sortie === state.sortie ? 3.2 : 2 * size);
    drawLanePhotos(pen, sortie);
    drawArrows(pen, sortie.track.xy, sortie.colour, { size });
  }
  drawAimedPhotos(pen, sorties, stops);
  for (const { xy, sortie } of stops) drawMarker(pen, xy, "stop", sortie.colour, size);
  if (sorties.includes(state.sortie)) numberStops(pen, state.sortie);
}

function drawAimedPhotos(pen, sorties, stops) {
  const passing = sorties.map((sortie) => inView(pen, passingPhotosApart(sortie, pen.scale)));
  const atStops = stops.flatMap(({ photos }) => photos);
  const size = markerSize(passing.flat().length + atStops.length);
  if (isShown("directions") && size > LEAST_SIZE_FOR_TICKS) {
    drawTicks(pen, passing.flat(), TICK_PX.passing * size);
    drawTicks(pen, atStops, TICK_PX.stop * size);
  }
  for (const [index, { colour }] of sorties.entries()) {
    drawMarkers(pen, passing[index], "ring", colour, 1.25 * size);
  }
}

function drawLanePhotos(pen, { lanePhotos, colour }) {
  if (!lanePhotosStandApart(lanePhotos, pen.scale)) return;
  drawMarkers(pen, inView(pen, lanePhotos), "ring", colour, 0.85);
}

function numberStops(pen, { stops }) {
  const visible = inView(pen, stops);
  if (visible.length > MOST_NUMBERED_STOPS) return;
  const apart = NUMBER_PX / pen.scale;
  for (const stop of spacedOut(visible, apart, apart)) drawNumberedStop(pen, stop);
}

function drawNames(pen, layers) {
  const of = (...keys) =>
    keys
      .filter((key) => layers.includes(key))
      .flatMap((key) => inView(pen, plan.features.get(key)));
  const targets = of("unseen", "missed", "waypoint", "seen", "seen_earlier");
  const named = targets.length <= MOST_NAMED_TARGETS && pen.scale > 0.7 ? targets : [];
  const apart = spacedOut(
    [...of("launch"), ...named],
    NAME_PX.x / pen.scale,
    NAME_PX.y / pen.scale,
  );
  for (const { xy, name, symbol, views_deg } of apart) {
    const offset = PROMINENT.has(symbol) || views_deg?.length ? 16 : 7;
    pen.write(xy, shortened(name), plan.symbols[symbol].colour, { offset });
  }
}
