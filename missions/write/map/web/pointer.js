// Handle clicks, taps and hovering on the map.

import { lanePhotosStandApart, passingPhotosApart } from "map/draw-plan.js";
import { distance, encloses, nearestOnLine } from "map/geometry.js";
import { plan } from "map/plan.js";
import { pixelsPerMetre, toSheet } from "map/sheet.js";
import { select, shownDrives, shownFeatures, shownSorties, state, update } from "map/state.js";
import { momentOn } from "map/track.js";

export const REACH_PX = matchMedia("(pointer: coarse)").matches ? 20 : 10;
/** Points this close together cannot be told apart by aim, so clicks take them in turn. */
const SAME_SPOT_PX = 3;

export function followPointer() {
  map.on("click", ({ latlng }) => {
    if (!state.picking) return;
    const xy = toSheet(latlng);
    const point = pointAt(xy);
    const moment = point ? null : momentAt(xy, shownSorties());
    select(moment ? null : (point ?? shapeAt(xy)));
    if (moment) update({ sortie: moment.sortie, hovered: moment });
  });
  map.on("mousemove", ({ latlng }) => {
    if (!state.picking) return;
    const xy = toSheet(latlng);
    const chosen = shownSorties().filter((sortie) => sortie === state.sortie);
    update({ hovered: momentAt(xy, chosen) });
    map.getContainer().classList.toggle("pointing", Boolean(state.hovered ?? pointAt(xy)));
  });
  map.getContainer().addEventListener("pointerleave", endHover);
}

/** Clear the hover mark as a mouse leaves. A lifted finger leaves it, since the finger hid it. */
export function endHover({ pointerType }) {
  if (pointerType === "mouse") update({ hovered: null });
}

function pointAt(xy) {
  const scale = pixelsPerMetre();
  const cameras = shownSorties().flatMap((sortie) => [
    ...sortie.stops,
    ...passingPhotosApart(sortie, scale),
    ...(lanePhotosStandApart(sortie.lanePhotos, scale) ? sortie.lanePhotos : []),
  ]);
  const gap = (point) => distance(point.xy, xy) * scale;
  const points = [...cameras, ...shownFeatures()].filter((each) => each.xy && !each.target);
  const near = points.filter((point) => gap(point) <= REACH_PX);
  const least = Math.min(...near.map(gap));
  const tied = near.filter((point) => gap(point) <= least + SAME_SPOT_PX);
  // Stops and photos in passing are drawn over targets, so they come first.
  const isOnTop = ({ type, passing }) => type === "stop" || Boolean(passing);
  tied.sort((a, b) => isOnTop(b) - isOnTop(a) || gap(a) - gap(b));
  return tied[(tied.indexOf(state.selected) + 1) % tied.length] ?? null;
}

function momentAt(xy, sorties) {
  let nearest = { gap: REACH_PX / pixelsPerMetre() };
  for (const sortie of sorties) {
    const where = nearestOnLine(sortie.track.xy, xy);
    if (where.gap < nearest.gap) nearest = { ...where, sortie };
  }
  return nearest.sortie ? momentOn(nearest.sortie, nearest) : null;
}

function shapeAt(xy) {
  const reach = REACH_PX / pixelsPerMetre();
  const shapes = [...shownFeatures().filter(({ path }) => path), ...shownDrives()].reverse();
  const isInside = ({ rings, symbol }) => plan.symbols[symbol]?.fill && encloses(rings, xy);
  const isOnEdge = ({ rings, lines }) =>
    [...rings, ...lines].some((line) => nearestOnLine(line, xy).gap <= reach);
  const found = shapes.find((shape) => isInside(shape) || isOnEdge(shape));
  // A shape has no one place, so it is the clicked spot that the card must leave in view.
  return found ? Object.assign(found, { clicked: xy }) : null;
}
