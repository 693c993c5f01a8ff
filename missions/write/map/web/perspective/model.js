// The plan as figures in space.

import { markerSize } from "map/draw-plan.js";
import { between, distance } from "map/geometry.js";
import { axesOf, halfFrameOf, moved } from "map/perspective/camera.js";
import { Figures } from "map/perspective/figures.js";
import { footprintOf, photosOf, plan } from "map/plan.js";
import { isShown, shownSorties, state } from "map/state.js";
import { INK } from "map/symbols.js";
import { stretchOf } from "map/track.js";

const WALLED_ZONES = ["no_fly", "airspace"];
const MOST_PANELS_AN_EDGE = 200;
const MAST = { sides: 10, least_radius_m: 1 };
/** A solid's foot is sunk this far, so that it meets the ground however that is thinned. */
const FOOTING_M = 3;
const SHORTEST_FRUSTUM_M = 20;

/** Returns where a feature is in space, or null if it has no position or its ground is unknown. */
export function pointOf({ xy, xyz }, ground) {
  if (xyz || !xy) return xyz ?? null;
  const altitude_m = ground.altitudeAt(xy);
  return altitude_m === null ? null : [...xy, altitude_m];
}

/** Returns what stands on the ground: targets, obstacles and the walls of closed zones. */
export function modelSite(ground) {
  const figures = new Figures();
  for (const [key, features] of plan.features) {
    if (!isShown(key)) continue;
    const { colour, marker } = plan.symbols[key];
    for (const feature of features) {
      if (feature.solid) addSolid(figures, feature, colour, ground);
      else if (WALLED_ZONES.includes(key)) addZoneWalls(figures, feature, colour, ground);
    }
    const points = features.filter(({ solid }) => !solid).map((each) => pointOf(each, ground));
    const size_px = (marker === "dot" || marker === "ring" ? 8 : 11) * markerSize(points.length);
    figures.addDots(points.filter(Boolean), colour, size_px, { hollow: marker === "ring" });
  }
  return figures;
}

/** Returns the sorties' paths, their photos and the sight lines. */
export function modelFlights(ground) {
  const figures = new Figures();
  const size = markerSize(shownSorties().flatMap(({ photos }) => photos).length);
  for (const sortie of shownSorties()) {
    const { colour, photos, lost_link_s, start_s, end_s } = sortie;
    if (isShown("sight")) addSightLines(figures, photos, colour, 1, 0.6 * size);
    for (const times of isShown("lost") ? lost_link_s : []) {
      figures.addLine(stretchOf(sortie, ...times), INK, 9, 0.22);
    }
    figures.addLine(stretchOf(sortie, start_s, end_s), colour, sortie === state.sortie ? 3.2 : 2.2);
    if (sortie === state.sortie) addCurtain(figures, sortie, ground);
    const cameras = photos.map(({ xyz }) => xyz);
    figures.addDots(cameras, colour, 8 * size, { hollow: true });
  }
  return figures;
}

/** Returns the frustum, the footprint and the sight lines of each selected photo. */
export function modelSelection(ground) {
  const figures = new Figures();
  const photos = photosOf(state.selected);
  for (const photo of photos) {
    addFrustum(figures, photo);
    const outline = footprintOf(photo).map((xy) => pointOf({ xy }, ground));
    if (outline.every(Boolean)) figures.addLine([...outline, outline[0]], photo.sortie.colour, 2);
  }
  addSightLines(figures, photos, INK, 1.5, 1);
  return figures;
}

/** A veil from a path down to the ground shows how high it is. The ground hides the rest. */
function addCurtain(figures, { track: { xy, xyz }, colour }, { low_m }) {
  for (let index = 1; index < xy.length; index++) {
    const feet = [index, index - 1].map((vertex) => [...xy[vertex], low_m]);
    figures.addFace([xyz[index - 1], xyz[index], ...feet], colour, { opacity: 0.13 });
  }
}

function addSightLines(figures, photos, ...look) {
  for (const { xyz, sights } of photos) {
    for (const { target } of sights) {
      if (target.xyz) figures.addLine([xyz, target.xyz], ...look);
    }
  }
}

/** The frustum reaches a quarter of the way to the camera's range. */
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

function addZoneWalls(figures, { rings = [] }, colour, ground) {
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

/** An obstacle whose top is unknown is drawn up to the highest that a drone could fly. */
function addSolid(figures, { xy, rings, lines, solid }, colour, ground) {
  const topAt = (vertex) => solid.tops_m[vertex] ?? ground.high_m + plan.ceiling_m;
  const footAt = (corner) => [...corner, (ground.altitudeAt(corner) ?? ground.low_m) - FOOTING_M];
  if (lines?.length) {
    const wire = lines.flat().map((corner, vertex) => [...corner, topAt(vertex)]);
    for (const top of wire) figures.addLine([footAt(top.slice(0, 2)), top], colour, 1, 0.6);
    figures.addLine(wire, colour, 2);
    return;
  }
  const raised = (corner) => [...corner, topAt(0)];
  const outlines = xy ? [circle(xy, Math.max(solid.radius_m, MAST.least_radius_m))] : rings;
  for (const ring of outlines) {
    for (let index = 1; index < ring.length; index++) {
      const [a, b] = [ring[index - 1], ring[index]];
      const light = 1.15 + (0.25 * (a[0] - b[0] + a[1] - b[1])) / (distance(a, b) || 1);
      figures.addFace([footAt(a), footAt(b), raised(b), raised(a)], colour, { light });
    }
  }
  for (const face of xy ? outlines : solid.roof) {
    figures.addFace(face.map(raised), colour, { light: 1.6 });
  }
  // From afar a mast is thinner than a pixel.
  if (xy) figures.addLine([footAt(xy), raised(xy)], colour, 2.5);
}

function circle([x, y], radius_m) {
  return Array.from({ length: MAST.sides + 1 }, (_, side) => {
    const angle = (2 * Math.PI * side) / MAST.sides;
    return [x + radius_m * Math.cos(angle), y + radius_m * Math.sin(angle)];
  });
}

/** Returns a line with more vertices, so that it can follow the ground. */
function subdivide(line, step_m) {
  const pieces = line.slice(1).flatMap((end, index) => {
    const count = Math.min(Math.ceil(distance(line[index], end) / step_m), MOST_PANELS_AN_EDGE);
    return Array.from({ length: count }, (_, piece) => between(line[index], end, piece / count));
  });
  return [...pieces, line.at(-1)];
}
