// Draws the draft in the review map's own symbols, unless an up-to-date plan is shown instead.

import { featuresOf, pickedFeature } from "edit/layers.js";
import { isUpToDate } from "edit/planning.js";
import { constants } from "edit/server.js";
import { makeGeometry, partsOf, Screen } from "edit/shapes.js";
import { markerSize } from "map/draw-plan.js";
import { pathOfAll } from "map/geometry.js";
import { addOverlay } from "map/overlay.js";
import { state } from "map/state.js";
import { drawMarker, drawMarkers, drawShape } from "map/symbols.js";

export const MOST_HANDLES = 600;

const SELECTION = "#0b5c94";
const SYMBOL_OF_ROLE = {
  targets: "seen",
  corridor: "area",
  roads: "road",
  launch_along: "road",
  waypoints: "waypoint",
  viewpoints: "viewpoint",
  obstacles: { Point: "mast", LineString: "wire", Polygon: "prism" },
};

/** Only a plan knows whether a zone is kept out of, and one that is not may cover the whole map. */
const UNJUDGED_ZONE = { ...constants.symbols.airspace, hatched: false, fill: 0.04, dash: [8, 4] };

export function setUpDrawing() {
  addOverlay("draft-canvas", inPixels(drawDraft), ["draft", "read", "status", "shown"]);
  addOverlay("sketch-canvas", inPixels(drawSketch), [
    "draft",
    "picked",
    "dragged",
    "sketch",
    "pointer",
  ]);
}

/** Returns the symbol of an input's `role`. `type` is Point, LineString or Polygon. */
export function symbolOf(role, type) {
  if (role === "airspace") return UNJUDGED_ZONE;
  const key = SYMBOL_OF_ROLE[role] ?? role;
  return constants.symbols[key[type] ?? key] ?? constants.symbols.ground_route;
}

/** Has `draw` work in pixels, since a canvas keeps too few digits for metres from a far origin. */
function inPixels(draw) {
  return (pen) => {
    const flat = Object.assign(Object.create(pen), { matrix: new DOMMatrix(), pixel: (xy) => xy });
    draw(flat, new Screen([pen.size.x / 2, pen.size.y / 2]));
  };
}

function drawDraft(pen, screen) {
  if (isUpToDate()) return;
  const dots = state.draft.layers.map((layer) =>
    drawShapes(pen, screen, layer.role, featuresOf(layer)),
  );
  for (const draw of dots) draw();
}

/** Draws the lines and polygons, and returns what draws the points, which go over every shape. */
function drawShapes(pen, screen, role, features) {
  const points = [];
  for (const feature of features.filter(({ geometry }) => geometry)) {
    const parts = partsOf(feature.geometry);
    const [lines, rings] = [parts.lines.map(screen.line), parts.rings.map(screen.line)];
    const reach_px = findReachM(role, feature) * screen.pixelsPerMetre;
    for (const xy of parts.points.map(screen.point)) {
      if (reach_px) drawShape(pen, circle(xy, reach_px), symbolOf(role, "Polygon"));
      if (pen.reaches(xy)) points.push({ xy });
    }
    if (lines.length) {
      const [path, symbol] = [pathOfAll(lines), symbolOf(role, "LineString")];
      pen.context.lineCap = "round";
      if (reach_px) pen.stroke(path, symbol.colour, 2 * reach_px, { opacity: 0.2 });
      pen.context.lineCap = "butt";
      pen.stroke(path, symbol.colour, 2, { dash: symbol.dash });
    }
    if (rings.length) drawShape(pen, pathOfAll(rings), symbolOf(role, "Polygon"));
  }
  const { marker, colour } = symbolOf(role, "Point");
  return () => drawMarkers(pen, points, marker ?? "dot", colour, markerSize(points.length));
}

/** Returns how far a feature reaches from its points and lines. */
function findReachM(role, { radius_m, properties }) {
  if (role === "corridor") return Number(state.draft.settings.width) / 2 || 0;
  const isZone = ["no_fly", "keep_in", "airspace"].includes(role);
  if (!isZone && role !== "obstacles") return 0;
  return (
    radius_m ?? (Number(properties?.radius ?? (isZone && state.draft.settings.no_fly_radius)) || 0)
  );
}

function circle([x, y], radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

function drawSketch(pen, screen) {
  const { sketch, pointer, tool, dragged } = state;
  if (sketch.length) {
    const geometry = makeGeometry(tool.type, pointer ? [...sketch, pointer] : sketch);
    drawShapes(pen, screen, tool.role, [{ geometry }]);
    const corners = partsOf(makeGeometry("LineString", sketch)).lines[0];
    drawMarkers(
      pen,
      screen.line(corners).map((xy) => ({ xy })),
      "stop",
      SELECTION,
    );
  }
  const feature = pickedFeature();
  if (!feature?.geometry) return;
  const geometry = dragged ?? feature.geometry;
  const { points, lines, rings } = partsOf(geometry);
  if (dragged)
    drawShapes(pen, screen, state.draft.layers[state.picked.layer].role, [
      { ...feature, geometry },
    ])();
  pen.stroke(pathOfAll([...lines, ...rings].map(screen.line)), SELECTION, 2.5);
  for (const xy of points.map(screen.point)) drawMarker(pen, xy, "halo", SELECTION);
  const handles = screen.handles(geometry).filter(({ xy }) => pen.reaches(xy));
  if (handles.length > MOST_HANDLES) return;
  drawMarkers(
    pen,
    handles.filter(({ isNew }) => isNew),
    "ring",
    SELECTION,
    1.25,
  );
  drawMarkers(
    pen,
    handles.filter(({ isNew }) => !isNew),
    "stop",
    SELECTION,
  );
}
