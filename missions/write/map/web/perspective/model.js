// Model the plan as faces, lines and dots in space.

import { markerSize } from "map/draw-plan.js";
import { between, distance } from "map/geometry.js";
import { axesOf, halfFrameOf, moved } from "map/perspective/camera.js";
import { Figures } from "map/perspective/figures.js";
import { framedPhotosOf, photosOf, plan, sightsOf } from "map/plan.js";
import { isShown, shownDrives, shownSorties, state } from "map/state.js";
import { INK } from "map/symbols.js";
import { stretchOf } from "map/track.js";

const FENCED_ZONES = ["no_fly", "airspace"];
const MOST_PANELS_AN_EDGE = 200;
const MAST = { sides: 10, least_radius_m: 1 };
/** A solid's foot is sunk this far, so that it meets the ground however that is thinned. */
const FOOTING_M = 3;
const ROOF_LIGHT = 1.7;
const SHORTEST_FRUSTUM_M = 20;

/** Return where a feature is in space, or null if it has no position or its ground is unknown. */
export function pointOf({ xy, xyz }, ground) {
  if (xyz || !xy) return xyz ?? null;
  const altitude_m = ground.altitudeAt(xy);
  return altitude_m === null ? null : [...xy, altitude_m];
}

/** Return where a feature's marker is, which for a structure is on its top. */
export function markOf(feature, ground) {
  return Number.isFinite(feature.top_m) ? [...feature.xy, feature.top_m] : pointOf(feature, ground);
}

/** Return what stands on the ground: targets, obstacles and the sides of closed zones. */
export function modelSite(ground) {
  const figures = new Figures();
  for (const [key, features] of plan.features) {
    if (!isShown(key)) continue;
    const { colour, marker } = plan.symbols[key];
    for (const feature of features) {
      if (feature.solid) addSolid(figures, feature, colour, ground);
      else if (feature.ends) addWall(figures, feature.ends, feature.target.top_m, colour, ground);
      else if (FENCED_ZONES.includes(key)) addZoneFence(figures, feature, colour, ground);
    }
    const points = features.filter(({ solid }) => !solid).map((each) => markOf(each, ground));
    const size_px = (marker === "dot" || marker === "ring" ? 8 : 11) * markerSize(points.length);
    figures.addDots(points.filter(Boolean), colour, size_px, { hollow: marker === "ring" });
  }
  return figures;
}

/** Return the sorties' paths, their photos, the sight lines and the drives. */
export function modelFlights(ground) {
  const figures = new Figures();
  const size = markerSize(shownSorties().flatMap(({ photos }) => photos).length);
  for (const sortie of shownSorties()) {
    const { colour, photos, lost_link_s, start_s, end_s } = sortie;
    if (isShown("sight")) addSightLines(figures, photos, null, colour, 1, 0.6 * size);
    for (const times of isShown("lost") ? lost_link_s : []) {
      figures.addLine(stretchOf(sortie, ...times), INK, 9, 0.22);
    }
    figures.addLine(stretchOf(sortie, start_s, end_s), colour, sortie === state.sortie ? 3.2 : 2.2);
    if (sortie === state.sortie) addCurtain(figures, sortie, ground);
    const cameras = photos.map(({ xyz }) => xyz);
    figures.addDots(cameras, colour, 8 * size, { hollow: true });
  }
  for (const drive of shownDrives()) addDrive(figures, drive, ground);
  return figures;
}

/** Return the frustum and the sight lines of each selected photo. */
export function modelSelection() {
  const figures = new Figures();
  const { selected } = state;
  for (const photo of framedPhotosOf(selected)) addFrustum(figures, photo);
  addSightLines(figures, photosOf(selected), selected, INK, 1.2, 1);
  return figures;
}

/** Add a translucent curtain under a path, to show its height. The ground hides its foot. */
function addCurtain(figures, { track: { xy, xyz }, colour }, { low_m }) {
  for (let index = 1; index < xy.length; index++) {
    const feet = [index, index - 1].map((vertex) => [...xy[vertex], low_m]);
    figures.addFace([xyz[index - 1], xyz[index], ...feet], colour, { opacity: 0.13 });
  }
}

/** Add a drive as a row of dots on the ground, as it is on the map. */
function addDrive(figures, { line, sortie }, ground) {
  const points = subdivide(line, 2 * ground.step_m).map((xy) => pointOf({ xy }, ground));
  figures.addDots(points.filter(Boolean), sortie.colour, 4);
}

function addSightLines(figures, photos, selected, ...look) {
  for (const photo of photos) {
    for (const { target } of sightsOf(photo, selected)) {
      if (target.xyz) figures.addLine([photo.xyz, target.xyz], ...look);
    }
  }
}

/** Add a photo's frustum, which reaches a quarter of the way to the camera's range. */
function addFrustum(figures, photo) {
  const { right, up, ahead } = axesOf(photo.bearing_deg, photo.pitch_deg);
  const depth_m = Math.max(plan.range_m / 4, SHORTEST_FRUSTUM_M);
  const [across_m, upward_m] = halfFrameOf(photo).map((half) => half * depth_m);
  const middle = moved(photo.xyz, ahead, depth_m);
  const corner = (x, y) => moved(moved(middle, right, x * across_m), up, y * upward_m);
  const frame = [corner(-1, 1), corner(1, 1), corner(1, -1), corner(-1, -1)];
  const { colour } = photo.sortie;
  figures.addFace(frame, colour, { opacity: 0.25 });
  figures.addLine([...frame, frame[0]], colour, 1.5);
  for (const end of frame) figures.addLine([photo.xyz, end], colour, 1.5);
}

function addZoneFence(figures, { rings = [] }, colour, ground) {
  for (const ring of rings) {
    const feet = subdivide(ring, 2 * ground.step_m).map((xy) => pointOf({ xy }, ground));
    for (let index = 1; index < feet.length; index++) {
      const ends = [feet[index - 1], feet[index]];
      if (!ends.every(Boolean)) continue;
      const tops = ends.map(([x, y, altitude_m]) => [x, y, altitude_m + plan.ceiling_m]);
      figures.addFace([...ends, tops[1], tops[0]], colour, { opacity: 0.22 });
      figures.addLine(tops, colour, 1, 0.7);
    }
  }
}

/** Add a mast, wire or prism, without any walls that are drawn in the colours of what is seen. */
function addSolid(figures, { xy, rings, lines, solid, target }, colour, ground) {
  const tops_m = solid.tops_m.map((top_m) => top_m ?? highestFlight(ground));
  if (lines?.length) {
    const wire = lines.flat().map((corner, vertex) => [...corner, tops_m[vertex] ?? tops_m[0]]);
    for (const top of wire) figures.addLine([footOf(top, ground), top], colour, 1, 0.6);
    figures.addLine(wire, colour, 2);
    return;
  }
  const [top_m] = tops_m;
  const raised = (corner) => [...corner, top_m];
  const outlines = xy ? [circle(xy, Math.max(solid.radius_m, MAST.least_radius_m))] : rings;
  const sides = target?.walls.length
    ? target.walls.filter(({ symbol }) => !isShown(symbol)).map(({ ends }) => ends)
    : outlines.flatMap((ring) => ring.slice(1).map((end, index) => [ring[index], end]));
  for (const ends of sides) addWall(figures, ends, top_m, colour, ground);
  for (const face of xy ? outlines : solid.roof) {
    figures.addFace(face.map(raised), colour, { light: ROOF_LIGHT });
  }
  // From afar a mast is thinner than a pixel.
  if (xy) figures.addLine([footOf(xy, ground), raised(xy)], colour, 2.5);
}

function addWall(figures, [a, b], top_m, colour, ground) {
  const tops = [b, a].map((corner) => [...corner, top_m ?? highestFlight(ground)]);
  const light = 1.15 + (0.2 * (a[0] - b[0] + a[1] - b[1])) / (distance(a, b) || 1);
  figures.addFace([footOf(a, ground), footOf(b, ground), ...tops], colour, { light });
}

function footOf([x, y], ground) {
  return [x, y, (ground.altitudeAt([x, y]) ?? ground.low_m) - FOOTING_M];
}

/** Return the altitude up to which a solid is drawn if its top is unknown. */
function highestFlight({ high_m }) {
  return high_m + plan.ceiling_m;
}

function circle([x, y], radius_m) {
  return Array.from({ length: MAST.sides + 1 }, (_, side) => {
    const angle = (2 * Math.PI * side) / MAST.sides;
    return [x + radius_m * Math.cos(angle), y + radius_m * Math.sin(angle)];
  });
}

/** Return a line with more vertices, so that it can follow the ground. */
function subdivide(line, step_m) {
  const pieces = line.slice(1).flatMap((end, index) => {
    const count = Math.min(Math.ceil(distance(line[index], end) / step_m), MOST_PANELS_AN_EDGE);
    return Array.from({ length: count }, (_, piece) => between(line[index], end, piece / count));
  });
  return [...pieces, line.at(-1)];
}
