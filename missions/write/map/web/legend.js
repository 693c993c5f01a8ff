// Fill the legend. Each entry is drawn by the code that draws the map, and switches its layer.

import { byId, html } from "map/dom.js";
import { metres } from "map/format.js";
import { Pen } from "map/pen.js";
import { plan } from "map/plan.js";
import { isShown, setShown, watch } from "map/state.js";
import {
  drawArrows,
  drawContours,
  drawCover,
  drawDrive,
  drawFootprint,
  drawLostLink,
  drawMarker,
  drawRoute,
  drawShape,
  drawTicks,
  drawViews,
} from "map/symbols.js";

const SWATCH = { x: 28, y: 22 };
const MIDDLE = [14, 11];
const ENDS = [0, SWATCH.x].map((x) => [x, MIDDLE[1]]);
const STROKE = new Path2D("M1 11H27");
const PATCH = new Path2D("M3 4H25V18H3Z");
const CONTOURS = new Path2D("M1 9Q9 1 15 7T27 5M1 17Q9 9 15 15T27 13");
const ROOMY_PX = { x: 900, y: 480 };

export function setUpLegend() {
  watch([], fillLegend);
  watch(["hidden"], () => {
    for (const box of byId("layers").querySelectorAll("input")) box.checked = isShown(box.name);
  });
  byId("legend").open = map.getSize().x >= ROOMY_PX.x && map.getSize().y >= ROOMY_PX.y;
}

/**
 * Fill the chooser of base maps. `choices` pairs the name of each of folium's layers, which are
 * global variables, with its label.
 */
export function offerBaseMaps(choices) {
  const chooser = byId("base-map");
  chooser.append(...choices.map(([value, label]) => html("option", { value }, label)));
  chooser.hidden = choices.length < 2;
  chooser.addEventListener("change", () => {
    for (const [name] of choices) {
      if (name === chooser.value) window[name].addTo(map);
      // The relief stays under an online map, which may never arrive.
      else if (name !== "relief") window[name].remove();
    }
  });
}

function fillLegend() {
  const isDrawn = ({ xy, target }) => !(xy && target);
  const symbols = [...plan.features].filter(([, features]) => features.some(isDrawn)).reverse();
  const entries = [...symbols.map(([key]) => symbolEntry(key)), ...flightEntries()];
  if (plan.contours) {
    entries.push(entry(plan.contours.label, "contours", (pen) => drawContours(pen, CONTOURS)));
  }
  byId("layers").replaceChildren(...entries);
  byId("legend").hidden = !entries.length;

  const { span_m, has_unknown } = plan.relief;
  byId("tints").replaceChildren(...(span_m ?? []).map((end_m) => html("span", {}, metres(end_m))));
  byId("tints").hidden = !span_m;
  byId("no-data").hidden = !has_unknown;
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
  const heading = (pen) => drawArrows(pen, ENDS, colour, { spacing_px: SWATCH.x });
  const marked = (marker) => (pen) => drawMarker(pen, MIDDLE, marker, colour);
  const tick = (pen) => drawTicks(pen, [{ xy: MIDDLE, bearing_deg: 55 }], 12);
  const sight = (pen) => pen.stroke(new Path2D("M26 4L2 11L26 18M2 11H22"), colour, 0.8);
  const footprint = (pen) => drawFootprint(pen, new Path2D("M3 8L25 3V19L3 14Z"), colour);
  const views = (pen) => drawViews(pen, [{ xy: MIDDLE, views_deg: [0, 120, 240] }]);
  const drive = (pen) => drawDrive(pen, STROKE, colour);
  const viewed = plan.targets.some(({ views_deg, walls }) => views_deg.length && !walls.length);
  const sighted = plan.targets.some(({ photos }) => photos.length);
  return [
    viewed && entry("Sides seen", "views", views),
    plan.sorties.length && entry("Sortie", null, route, heading),
    plan.sorties.some((sortie) => sortie.drive) && entry("Drive", "drives", drive),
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
  const change = ({ target }) => setShown([key], target.checked);
  const box = key && html("input", { type: "checkbox", name: key, change });
  return html("label", {}, swatch(...drawings), html("span", {}, label), box);
}

function swatch(...drawings) {
  const canvas = html("canvas", { class: "swatch" });
  const pen = new Pen(canvas, SWATCH);
  for (const draw of drawings) draw(pen);
  return canvas;
}

/** Return a row for each tint of a launch site's cover, from the deepest to none. */
export function explainCover({ levels }) {
  const row = (label, draw) => html("p", { class: "tint" }, swatch(draw), label);
  const rows = levels.map(({ height_m }, index) => {
    const layers = levels.slice(index).map(() => ({ path: PATCH }));
    const draw = (pen) => drawCover(pen, { levels: layers });
    return row(`In sight from ${metres(height_m)} AGL up`, draw);
  });
  const bare = (pen) => drawContours(pen, PATCH);
  return [...rows, row("Hidden even at the ceiling", bare)];
}
