// The legend. Each entry is drawn by the code that draws the map, and switches its layer.

import { byId, html } from "./dom.js";
import { Pen } from "./pen.js";
import { plan } from "./plan.js";
import { isShown, setShown } from "./state.js";
import {
  drawArrows,
  drawContours,
  drawFootprint,
  drawLostLink,
  drawMarker,
  drawRoute,
  drawShape,
  drawTicks,
} from "./symbols.js";

const SWATCH = { x: 28, y: 22 };
const MIDDLE = [14, 11];
const STROKE = new Path2D("M1 11H27");
const PATCH = new Path2D("M3 4H25V18H3Z");
const ROOMY_PX = { x: 900, y: 480 };

export function setUpLegend() {
  const symbols = [...plan.features].filter(([, features]) => features.length).reverse();
  byId("layers").append(...symbols.map(([key]) => symbolEntry(key)), ...flightEntries());
  if (plan.contours) {
    const swatch = (pen) =>
      drawContours(pen, new Path2D("M1 9Q9 1 15 7T27 5M1 17Q9 9 15 15T27 13"));
    byId("layers").append(entry(plan.contours.label, "contours", swatch));
  }
  byId("legend").open = map.getSize().x >= ROOMY_PX.x && map.getSize().y >= ROOMY_PX.y;
  byId("base-map")?.addEventListener("change", ({ target }) => showBaseMap(target.value));
}

function symbolEntry(key) {
  const symbol = plan.symbols[key];
  return entry(symbol.label, key, (pen) => {
    if (symbol.marker) drawMarker(pen, MIDDLE, symbol.marker, symbol.colour);
    else drawShape(pen, symbol.fill ? PATCH : STROKE, symbol);
  });
}

function flightEntries() {
  const colour = plan.sorties[0]?.colour;
  const any = (list) => plan.sorties.some((sortie) => sortie[list].length);
  const route = (pen) => drawRoute(pen, STROKE, colour, 2);
  const heading = (pen) =>
    drawArrows(
      pen,
      [
        [0, 11],
        [28, 11],
      ],
      colour,
      { spacing_px: 28 },
    );
  const marked = (marker) => (pen) => drawMarker(pen, MIDDLE, marker, colour);
  const tick = (pen) => drawTicks(pen, [{ xy: MIDDLE, bearing_deg: 55 }], 12);
  const sight = (pen) => pen.stroke(new Path2D("M26 4L2 11L26 18M2 11H22"), colour, 0.8);
  const footprint = (pen) => drawFootprint(pen, new Path2D("M3 8L25 3V19L3 14Z"), colour);
  const sighted = plan.targets.some(({ photos }) => photos.length);
  return [
    plan.sorties.length && entry("Sortie", null, route, heading),
    any("stops") && entry("Stop", null, route, marked("stop")),
    any("passingPhotos") && entry("Photo in passing", null, route, marked("ring")),
    any("lanePhotos") && entry("Photo on the move", null, route, marked("ring")),
    (any("stops") || any("passingPhotos")) &&
      entry("Camera directions", "directions", tick, marked("ring")),
    any("lost_link_s") && entry("Link lost", "lost", (pen) => drawLostLink(pen, STROKE), route),
    sighted && entry("Sight lines", "sight", sight),
    any("photos") && entry("All footprints", "footprints", footprint),
  ].filter(Boolean);
}

function entry(label, key, ...drawings) {
  const canvas = html("canvas");
  const pen = new Pen(canvas, SWATCH);
  for (const draw of drawings) draw(pen);
  const change = ({ target }) => setShown([key], target.checked);
  const box =
    key && Object.assign(html("input", { type: "checkbox", change }), { checked: isShown(key) });
  return html("label", {}, canvas, html("span", {}, label), box);
}

/** `name` is that of one of folium's layers, which are global variables. */
function showBaseMap(name) {
  for (const { value } of byId("base-map").options) {
    if (value === name) window[value].addTo(map);
    // The relief stays under an online map, which may never arrive.
    else if (value !== "relief") window[value].remove();
  }
}
