// Builds the toolbar, and handles the clicks and keys that draw.

import { symbolOf } from "edit/drawing.js";
import { isTyping } from "edit/history.js";
import { addFeature, changePicked } from "edit/layers.js";
import { makeGeometry, partsOf, Screen, toLonLat } from "edit/shapes.js";
import { byId, html } from "map/dom.js";
import { distance } from "map/geometry.js";
import { Pen } from "map/pen.js";
import { state, update, watch } from "map/state.js";
import { drawMarker, drawShape } from "map/symbols.js";

export const REACH_PX = matchMedia("(pointer: coarse)").matches ? 18 : 9;

/** A tool that `repeats` stays in hand. After any other, the new feature is picked. */
const TOOLS = [
  { label: "Launch site", role: "launch", type: "Point" },
  { label: "Target", role: "targets", type: "Point", repeats: true },
  { label: "Area", role: "area", type: "Polygon" },
  { label: "Corridor", role: "corridor", type: "LineString" },
  { label: "Waypoint", role: "waypoints", type: "Point", repeats: true },
  { label: "No-fly zone", role: "no_fly", type: "Polygon" },
  { label: "Keep-in", role: "keep_in", type: "Polygon" },
  { label: "Mast", role: "obstacles", type: "Point" },
  { label: "Wire", role: "obstacles", type: "LineString" },
  { label: "Building", role: "obstacles", type: "Polygon" },
];
const FEWEST = { Point: 1, LineString: 2, Polygon: 3 };

export function setUpTools() {
  const tools = [null, ...TOOLS];
  const buttons = tools.map((tool) =>
    html(
      "button",
      { click: () => takeTool(tool === state.tool ? null : tool) },
      tool && swatch(tool.role, tool.type),
      tool?.label ?? "Select",
    ),
  );
  byId("pens").append(...buttons);
  byId("finish").addEventListener("click", finish);
  watch(["tool", "sketch"], () => {
    const { tool, sketch } = state;
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", tools[at] === tool));
    map.getContainer().classList.toggle("drawing", Boolean(tool));
    byId("hint").hidden = !tool;
    if (!tool) return;
    const isPoint = tool.type === "Point";
    const more =
      sketch.length < FEWEST[tool.type] ? "each corner" : "the last corner again to finish";
    byId("hint").firstChild.textContent = `Click ${isPoint ? "where it goes" : more}.`;
    byId("finish").textContent = isPoint || !sketch.length ? "Done" : "Finish";
  });
  map.on("click", ({ containerPoint: { x, y } }) => state.tool && addCorner([x, y]));
  map.on(
    "mousemove",
    ({ latlng }) => state.sketch.length && update({ pointer: [latlng.lng, latlng.lat] }),
  );
  addEventListener("keydown", press);
}

export function takeTool(tool) {
  update({ tab: "mission", in3d: false, tool, sketch: [], pointer: null, picked: null });
}

export function findTool(role) {
  return TOOLS.find((tool) => tool.role === role);
}

export function swatch(role, type) {
  const canvas = html("canvas", { class: "swatch" });
  const pen = new Pen(canvas, { x: 20, y: 20 });
  const symbol = symbolOf(role, type);
  if (type === "Point")
    drawMarker(
      pen,
      [10, 10],
      symbol.marker ?? "dot",
      symbol.colour,
      symbol.marker === "pad" ? 0.8 : 1.25,
    );
  else if (type === "Polygon") drawShape(pen, new Path2D("M2 6L15 3L18 16L4 17Z"), symbol);
  else pen.stroke(new Path2D("M2 16L9 6L18 11"), symbol.colour, 2, { dash: symbol.dash });
  return canvas;
}

function addCorner(pixel) {
  const { tool, sketch } = state;
  const corners = sketch.length
    ? new Screen().line(partsOf(makeGeometry("LineString", sketch)).lines[0])
    : [];
  const isAt = (corner) => corner && distance(corner, pixel) <= REACH_PX;
  const isClosing = isAt(corners.at(-1)) || (tool.type === "Polygon" && isAt(corners[0]));
  if (!isClosing) update({ sketch: [...sketch, toLonLat(pixel)], pointer: null });
  if (tool.type === "Point" || (isClosing && sketch.length >= FEWEST[tool.type])) finish();
}

function finish() {
  const { tool, sketch } = state;
  if (!sketch.length) return takeTool(null);
  if (sketch.length < FEWEST[tool.type]) return;
  update({ sketch: [], pointer: null });
  addFeature(tool.role, makeGeometry(tool.type, sketch), (picked) =>
    tool.repeats ? {} : { tool: null, picked },
  );
}

function press(event) {
  if (isTyping(event)) return;
  const { tool, sketch, picked } = state;
  const isErasing = event.key === "Delete" || event.key === "Backspace";
  if (event.key === "Escape")
    update({ tool: sketch.length ? tool : null, sketch: [], picked: null });
  else if (event.key === "Enter" && sketch.length) finish();
  else if (isErasing && sketch.length) update({ sketch: sketch.slice(0, -1) });
  else if (isErasing && picked) changePicked(null);
  else return;
  event.preventDefault();
}
