// Shows the relief and online maps under the drawing, goes to a place, and downloads its terrain.

import { editLayers, featuresOf, RASTERS, readFile, terrainKey } from "edit/layers.js";
import { attempt, notify } from "edit/notices.js";
import { runJob } from "edit/planning.js";
import { ask, call, constants } from "edit/server.js";
import { listPositions } from "edit/shapes.js";
import { byId, html } from "map/dom.js";
import { showWholePlan } from "map/view.js";
import { plan } from "map/plan.js";
import { onChange, state, update, watch } from "map/state.js";

const PLACE_ZOOM = 14;
const RELIEF_SIDE_PX = 1400;
const PIXELS_A_CELL = 6;
const NORTHMOST_DEG = 85;
const PATIENCE_MS = 1000;

/** `whole` is the relief of all the terrain, and `detail` a finer one of the part in view. */
const overlays = { whole: null, detail: null };
let opening = null;

export function setUpTerrain() {
  let key = null;
  watch(["status"], () => {
    if (state.status && key !== terrainKey()) opening = openTerrain((key = terrainKey()));
  });
  let timer;
  map.on("moveend", () => {
    clearTimeout(timer);
    timer = setTimeout(refine, 250);
  });
  watch(["draft"], showEmptiness);
  onChange(["job"], () => (byId("fetch-terrain").disabled = Boolean(state.job)));
  byId("zoom-all").addEventListener("click", () => plan.extent || showLayers(state.draft.layers));
  byId("go").addEventListener("submit", goToPlace);
  byId("fetch-terrain").addEventListener("click", download);
  offerBaseMaps();
  showLayers(state.draft.layers);
}

/** Fits the map to the layers' features that are on the terrain, or failing those to the terrain. */
export async function showLayers(layers) {
  await Promise.all([opening, ...layers.map(readFile)]);
  if (layers === state.draft.layers && plan.extent) return showWholePlan();
  const ground = state.terrain?.bounds && toLatLngBounds(state.terrain.bounds);
  const work = layers.filter(({ role }) => layers.length === 1 || role !== "airspace");
  const middle = ground ? ground.getCenter().lng : 0;
  const points = work
    .flatMap(featuresOf)
    .flatMap(({ geometry }) => (geometry ? listPositions(geometry) : []))
    .map(([lon, lat]) => L.latLng(lat, lon - 360 * Math.round((lon - middle) / 360)));
  const near = ground ? points.filter((point) => ground.contains(point)) : points;
  const chosen = near.length || layers.length > 1 ? near : points;
  const bounds = chosen.length ? L.latLngBounds(chosen) : ground;
  const maxZoom = chosen.length === 1 ? PLACE_ZOOM : 18;
  if (bounds) map.fitBounds(bounds, { padding: [40, 40], maxZoom, animate: false });
}

function toLatLngBounds([west, south, east, north]) {
  return L.latLngBounds(
    [Math.max(south, -NORTHMOST_DEG), west],
    [Math.min(north, NORTHMOST_DEG), east],
  );
}

function toBox(bounds) {
  return [bounds.getWest(), bounds.getSouth(), bounds.getEast(), bounds.getNorth()];
}

async function openTerrain(key) {
  const terrain = await call("terrain").catch((error) => ({ error: error.message }));
  if (key !== terrainKey()) return;
  for (const name of Object.keys(overlays)) replaceOverlay(name, null);
  update({ terrain });
  if (terrain?.bounds) drawWholeRelief(toLatLngBounds(terrain.bounds));
}

/** Draws the whole relief, with a notice if a large raster or a first compilation delays it. */
async function drawWholeRelief(bounds) {
  let waiting;
  const timer = setTimeout(() => (waiting = notify("Drawing the terrain…", "patient")), PATIENCE_MS);
  await drawRelief("whole", bounds);
  clearTimeout(timer);
  waiting?.remove();
  refine();
}

async function drawRelief(name, bounds) {
  const { terrain } = state;
  const image = await attempt(async () => (await ask("relief", { box: toBox(bounds) })).blob());
  if (!image || terrain !== state.terrain) return;
  const options = { pane: "tilePane", zIndex: name === "whole" ? 0 : 1, alt: "Shaded relief" };
  replaceOverlay(name, L.imageOverlay(URL.createObjectURL(image), bounds, options).addTo(map));
}

function replaceOverlay(name, overlay) {
  const old = overlays[name];
  overlays[name] = overlay;
  if (!old) return;
  const drop = () => URL.revokeObjectURL(old.remove().getElement().src);
  if (overlay) overlay.once("load", drop);
  else drop();
}

/** Draws the part in view afresh, if the terrain has more to show than the images at hand do. */
function refine() {
  const { whole, detail } = overlays;
  if (!whole) return;
  const [west, south, east, north] = toBox(map.getBounds().pad(0.2));
  const all = toBox(whole.getBounds());
  const box = [
    Math.max(west, all[0]),
    Math.max(south, all[1]),
    Math.min(east, all[2]),
    Math.min(north, all[3]),
  ];
  if (box[0] >= box[2] || box[1] >= box[3]) return;
  const wanted = toLatLngBounds(box);
  const pixel_m = (bounds) => {
    const side_m = bounds.getSouthWest().distanceTo(bounds.getNorthEast()) / Math.SQRT2;
    return Math.max(side_m / RELIEF_SIDE_PX, state.terrain.cell_m / PIXELS_A_CELL);
  };
  const serves = (overlay) =>
    overlay?.getBounds().contains(wanted.pad(-0.15)) &&
    pixel_m(overlay.getBounds()) < 2 * pixel_m(wanted);
  if (serves(whole)) replaceOverlay("detail", null);
  else if (!serves(detail)) drawRelief("detail", wanted);
}

function showEmptiness() {
  byId("empty").hidden = state.draft.layers.length > 0 || byId("backdrop").value !== "";
}

function offerBaseMaps() {
  const chooser = byId("backdrop");
  const tiles = constants.base_maps.map(({ label, url, attribution }, value) => {
    chooser.append(html("option", { value }, label));
    return L.tileLayer(url, { attribution, maxZoom: 21, maxNativeZoom: 19, zIndex: 2 });
  });
  chooser.addEventListener("change", () => {
    for (const layer of tiles) layer.remove();
    tiles[chooser.value]?.addTo(map);
    showEmptiness();
  });
}

function goToPlace(event) {
  event.preventDefault();
  attempt(async () => {
    const [lon, lat] = (await call("position", { text: byId("place").value })).lonlat;
    map.setView([lat, lon], PLACE_ZOOM, { animate: false });
    byId("empty").textContent = "Now press Download terrain, or drop your own here.";
  });
}

async function download() {
  if (map.getZoom() < 9) {
    notify("Go to a place first. The download is of what the map shows.", "brief");
    return;
  }
  const fetched = await runJob("download_terrain", { box: toBox(map.getBounds().pad(0.15)) });
  if (fetched) takeDownload(fetched);
}

export function takeDownload({ source, notes }) {
  const others = state.draft.layers.filter(({ role }) => role !== RASTERS[0]);
  if (others.length < state.draft.layers.length)
    notify("The download replaces the terrain. Undo brings that back.");
  editLayers([{ role: RASTERS[0], source }, ...others]);
  for (const text of notes) notify(text);
}
