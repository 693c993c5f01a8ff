// Draw the upper canvas: the fleet in flight, the selection and the pointer.

import { inView, markerSize } from "map/draw-plan.js";
import { pathThrough } from "map/geometry.js";
import {
  featuresOf,
  footprintPath,
  framedPhotosOf,
  isAimed,
  photosOf,
  plan,
  sightsOf,
} from "map/plan.js";
import { isShown, shownSorties, state } from "map/state.js";
import {
  drawComingFootprint,
  drawCone,
  drawDrive,
  drawFootprint,
  drawMarker,
  drawMarkers,
  drawMember,
  drawNumberedStop,
  drawRoute,
  drawTicks,
  drawViews,
  INK,
  sightLines,
} from "map/symbols.js";
import {
  cameraAtTime,
  countUpTo,
  crewAtTime,
  isAirborne,
  momentAtTime,
  stretchOf,
} from "map/track.js";

/** A photo stays lit this long on the mission's clock. */
const FLASH_S = 12;
/** More photos in passing than this, all lit at once, would hide which way the camera looks. */
const MOST_LIT_IN_PASSING = 2;

export function drawLive(pen) {
  const { time_s, selected, hovered } = state;
  if (time_s !== null) drawFleet(pen, time_s);
  if (selected) drawSelection(pen, selected);
  if (hovered) drawMarker(pen, hovered.xy, "drone", INK, 0.6);
}

export function isSeenBy(target, time_s) {
  return target.photos.length > 0 && target.photos[0].time_s <= time_s;
}

function drawFleet(pen, time_s) {
  const begun = shownSorties().filter(({ start_s }) => start_s <= time_s);
  const flying = begun.filter((sortie) => isAirborne(sortie, time_s));
  for (const sortie of begun) {
    const flown = pathThrough(stretchOf(sortie, sortie.start_s, time_s));
    if (flying.includes(sortie)) drawRoute(pen, flown, sortie.colour, 3);
    else pen.hairline(flown, sortie.colour, 1);
  }
  if (isShown("seen")) drawSeenSoFar(pen, time_s);
  for (const sortie of flying) {
    const takenBy = (then_s) => countUpTo(sortie.photos, then_s, (photo) => photo.time_s);
    const recent = sortie.photos.slice(takenBy(time_s - FLASH_S), takenBy(time_s));
    const isLit = ({ passing }, index) => !passing || index >= recent.length - MOST_LIT_IN_PASSING;
    drawFootprints(pen, recent.filter(isLit));
    drawSights(pen, recent.filter(isLit));
  }
  for (const sortie of flying) {
    const { xy } = momentAtTime(sortie, time_s);
    drawCamera(pen, sortie, xy, time_s);
    drawMember(pen, xy, "drone", sortie);
  }
  for (const sortie of shownSorties()) {
    const xy = crewAtTime(sortie, time_s);
    if (xy) drawMember(pen, xy, "crew", sortie);
  }
}

function drawCamera(pen, sortie, xy, time_s) {
  const camera = cameraAtTime(sortie, time_s, plan.yaw_rate);
  if (!camera || !isAimed(camera.next)) return;
  if (camera.next.time_s - time_s <= FLASH_S) {
    drawComingFootprint(pen, footprintPath(camera.next), sortie.colour);
  }
  drawCone(pen, xy, camera.bearing_deg, sortie.colour);
}

function drawSeenSoFar(pen, time_s) {
  const targets = inView(pen, featuresOf("seen"));
  const seen = targets.filter((target) => isSeenBy(target, time_s));
  drawMarkers(pen, seen, "dot", INK, markerSize(targets.length) * 1.25);
}

function drawSelection(pen, feature) {
  drawFootprints(pen, framedPhotosOf(feature));
  drawSights(pen, photosOf(feature), feature);
  if (feature.xy) drawMarker(pen, feature.xy, "halo", INK);
  if (feature.xy && feature.walls?.length === 0) drawViews(pen, [feature]);
  if (feature.type === "drive") drawDrive(pen, feature.path, feature.sortie.colour, 5);
  else if (feature.path) pen.stroke(feature.path, plan.symbols[feature.symbol].colour, 3.5);
}

export function drawFootprints(pen, photos) {
  for (const photo of photos) drawFootprint(pen, footprintPath(photo), photo.sortie.colour);
}

function drawSights(pen, photos, selected = null) {
  const lines = sightLines(photos, selected);
  pen.stroke(lines, "white", 2.6, { opacity: 0.7 });
  pen.stroke(lines, INK, 1);
  drawTicks(pen, photos.filter(isAimed), 17);
  for (const photo of photos) {
    const { xy, stop, sortie } = photo;
    for (const { target } of sightsOf(photo, selected))
      drawMarker(pen, target.xy, "dot", INK, 1.25);
    if (stop) drawNumberedStop(pen, stop);
    else drawMarker(pen, xy, "stop", sortie.colour);
  }
}
