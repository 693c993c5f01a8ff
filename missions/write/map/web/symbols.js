// Draw the symbol of each kind of thing, on the map and in the legend alike.

import { cssColour } from "map/dom.js";
import { between, distance, pathThrough } from "map/geometry.js";
import { sightsOf } from "map/plan.js";

export const INK = cssColour("ink");
const [CONTOUR, RADIO, SEEN] = ["contour", "radio", "seen"].map(cssColour);
/** A name on the map is given this much room. */
export const NAME_PX = { x: 70, y: 14 };
const ARROW_SPACING_PX = 110;
const VIEW = { radius_px: 9, half_deg: 38 };
/** The areas in sight at each height lie on one another, so the tint deepens towards the floor. */
const COVER_OPACITY = 0.15;
const CONE = { radius_px: 38, half_deg: 30 };

function disc(radius) {
  const path = new Path2D();
  path.arc(0, 0, radius, 0, 2 * Math.PI);
  return path;
}

function drawSolid(pen, path, colour, edge = 2.5) {
  pen.stroke(path, "white", edge);
  pen.fill(path, colour);
}

function drawHollow(pen, path, colour, width) {
  pen.fill(path, "white");
  pen.stroke(path, colour, width);
}

const MARKERS = {
  dot: (pen, colour) => drawSolid(pen, disc(2.7), colour, 1.8),
  ring: (pen, colour) => drawHollow(pen, disc(2.7), colour, 1.2),
  stop: (pen, colour) => drawHollow(pen, disc(4.2), colour, 2.4),
  badge: (pen, colour) => drawHollow(pen, disc(8), colour, 2.2),
  drone: (pen, colour) => drawSolid(pen, disc(10), colour, 4),
  crew: (pen, colour) => drawSolid(pen, new Path2D("M-9 -7H9V7H-9Z"), colour, 4),
  diamond: (pen, colour) => drawSolid(pen, new Path2D("M0 -7L7 0L0 7L-7 0Z"), colour),
  triangle: (pen, colour) => drawSolid(pen, new Path2D("M0 -4.5L4.5 3.5H-4.5Z"), colour, 2),
  cross(pen, colour) {
    drawSolid(pen, disc(7), colour);
    pen.stroke(new Path2D("M-3 -3L3 3M-3 3L3 -3"), "white", 1.8);
  },
  pad(pen, colour) {
    drawSolid(
      pen,
      new Path2D("M-5 -9H5Q9 -9 9 -5V5Q9 9 5 9H-5Q-9 9 -9 5V-5Q-9 -9 -5 -9Z"),
      colour,
      3,
    );
    pen.stroke(new Path2D("M-3.5 -5V5M3.5 -5V5M-3.5 0H3.5"), "white", 2);
  },
  halo(pen, colour) {
    pen.stroke(disc(13), "white", 5);
    pen.stroke(disc(13), colour, 2);
  },
};

export function drawMarkers(pen, points, marker, colour, size = 1) {
  const radius = Math.ceil((marker === "dot" || marker === "ring" ? 4 : 16) * size);
  pen.stamp(points, `${marker} ${colour} ${size}`, radius, (stamp) => {
    const shift = radius * (1 - size);
    stamp.context.transform(size, 0, 0, size, shift, shift);
    MARKERS[marker](stamp, colour);
  });
}

export function drawMarker(pen, xy, ...look) {
  drawMarkers(pen, [{ xy }], ...look);
}

/** Draw a sortie's "drone", or its "crew" on a drive, with the drone's number. */
export function drawMember(pen, xy, marker, { drone, colour }) {
  drawMarker(pen, xy, marker, colour);
  pen.write(xy, drone, "white", { size: 12 });
}

export function drawNumberedStop(pen, { xy, number, sortie }) {
  drawMarker(pen, xy, "badge", sortie.colour);
  pen.write(xy, number, INK, { size: number > 99 ? 8 : 10 });
}

/** Return the point so many pixels from `xy`, on a bearing from the top of the screen. */
function towards(pen, [x, y], bearing_deg, length_px) {
  const angle = (bearing_deg * Math.PI) / 180;
  const { a, d } = pen.matrix;
  return [x + (Math.sin(angle) * length_px) / a, y - (Math.cos(angle) * length_px) / d];
}

function arc(pen, xy, bearing_deg, { radius_px, half_deg }) {
  const shares = [-1, -0.5, 0, 0.5, 1];
  return shares.map((share) => towards(pen, xy, bearing_deg + share * half_deg, radius_px));
}

/** Draw a tick from each photo's place, the way that its camera faces. */
export function drawTicks(pen, photos, length_px) {
  const ticks = new Path2D();
  for (const { xy, bearing_deg } of photos) {
    ticks.moveTo(...xy);
    ticks.lineTo(...towards(pen, xy, bearing_deg, length_px));
  }
  pen.stroke(ticks, "white", 3, { opacity: 0.6 });
  pen.stroke(ticks, INK, 1.3);
}

/** Draw an arc beside each target for each direction from which it is seen. */
export function drawViews(pen, targets) {
  const arcs = new Path2D();
  for (const { xy, views_deg } of targets) {
    for (const bearing_deg of views_deg) arcs.addPath(pathThrough(arc(pen, xy, bearing_deg, VIEW)));
  }
  pen.stroke(arcs, "white", 5, { opacity: 0.8 });
  pen.stroke(arcs, SEEN, 3);
}

/** Draw a cone that shows which way a flying drone's camera faces. */
export function drawCone(pen, xy, bearing_deg, colour) {
  const cone = pathThrough([xy, ...arc(pen, xy, bearing_deg, CONE)], { closed: true });
  pen.stroke(cone, "white", 2, { opacity: 0.8 });
  pen.fill(cone, colour, 0.6);
}

export function drawShape(pen, path, { colour, fill, hatched, dash, width_px }) {
  if (fill) pen.fill(path, colour, fill);
  if (hatched) pen.hatch(path, colour);
  pen.stroke(path, colour, width_px, { dash });
}

export function drawContours(pen, path) {
  pen.hairline(path, CONTOUR, 0.3);
}

export function drawRoute(pen, path, colour, width) {
  pen.stroke(path, "white", width + 2, { opacity: 0.8 });
  pen.stroke(path, colour, width);
}

export function drawDrive(pen, path, colour, width = 3) {
  pen.stroke(path, "white", width + 1.5, { opacity: 0.85 });
  pen.stroke(path, colour, width, { dash: [3, 2.5] });
}

/** Tint the ground under the air that a launch site can see, within a dashed circle. */
export function drawCover(pen, { path, levels }) {
  for (const level of levels) pen.fill(level.path, RADIO, COVER_OPACITY);
  pen.stroke(levels.at(-1).path, RADIO, 0.8, { opacity: 0.6 });
  if (path) pen.stroke(path, RADIO, 1.3, { dash: [6, 5] });
}

export function drawLostLink(pen, path) {
  pen.stroke(path, INK, 11, { opacity: 0.22 });
}

export function drawFootprint(pen, path, colour, { faint = false } = {}) {
  pen.fill(path, colour, faint ? 0.08 : 0.16);
  if (faint) pen.hairline(path, colour, 0.3);
  else pen.stroke(path, colour, 1.4);
}

export function drawComingFootprint(pen, path, colour) {
  pen.stroke(path, colour, 1.4, { dash: [5, 4] });
}

/** Draw arrowheads at even steps on the screen, whatever the zoom. */
export function drawArrows(pen, line, colour, { spacing_px = ARROW_SPACING_PX, size = 1 } = {}) {
  const spacing = spacing_px / pen.scale;
  const heads = new Path2D();
  let ahead = spacing / 2;
  for (let i = 1; i < line.length; i++) {
    const [from, to] = [line[i - 1], line[i]];
    const length = distance(from, to);
    for (; ahead < length; ahead += spacing) {
      const xy = between(from, to, ahead / length);
      if (pen.reaches(xy)) heads.addPath(arrowhead(xy, from, to, size / pen.scale / length));
    }
    ahead -= length;
  }
  drawSolid(pen, heads, colour, 2);
}

function arrowhead([x, y], from, to, scale) {
  const [dx, dy] = [(to[0] - from[0]) * scale, (to[1] - from[1]) * scale];
  const corner = (ahead, left) => [x + ahead * dx - left * dy, y + ahead * dy + left * dx];
  const corners = [corner(6, 0), corner(-5, 5), corner(-2.5, 0), corner(-5, -5)];
  return pathThrough(corners, { closed: true });
}

export function sightLines(photos, selected = null) {
  const lines = new Path2D();
  for (const photo of photos) {
    for (const { target } of sightsOf(photo, selected)) {
      lines.moveTo(...photo.xy);
      lines.lineTo(...target.xy);
    }
  }
  return lines;
}
