// Choose which part of the sheet the map shows.

import { byId } from "map/dom.js";
import { freeBox } from "map/panels.js";
import { perspectiveZoom } from "map/perspective/view.js";
import { featuresOf, footprintOf, framedPhotosOf, plan } from "map/plan.js";
import { pixelsPerMetre, toLatLng } from "map/sheet.js";
import { onChange, state } from "map/state.js";
import { NAME_PX } from "map/symbols.js";

/** Footprints smaller than this say nothing, so the map zooms in on them. */
const LEGIBLE_PX = 70;

/** `isFitted` says whether the map is where `showWholePlan` put it. */
let isFitted = false;

export function setUpView() {
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  const mapZoom = { in: () => map.zoomIn(), out: () => map.zoomOut(), all: showWholePlan };
  for (const way of Object.keys(mapZoom)) {
    const zoom = () => (state.in3d ? perspectiveZoom : mapZoom)[way]();
    byId(`zoom-${way}`).addEventListener("click", zoom);
  }

  // Until the reader moves the map, the whole plan stays in view as the map or the legend changes
  // size. A page in a notebook or a background tab may have no size until it is first shown.
  const resized = new ResizeObserver(() => {
    const wasFitted = isFitted;
    map.invalidateSize();
    if (wasFitted && !state.selected) showWholePlan();
  });
  for (const element of [map.getContainer(), byId("legend")]) resized.observe(element);
  map.on("movestart", () => (isFitted = false));
  map.invalidateSize();
  showWholePlan();
  onChange(["selected"], revealSelection);
}

export function showWholePlan() {
  if (!plan.extent) return;
  if (map.getSize().x > 0) {
    const corners = [plan.extent.slice(0, 2), plan.extent.slice(2)];
    map.fitBounds(boundsOf(corners), { ...clearOfPanels(findRoomForNames()), animate: false });
  }
  isFitted = true;
}

/** Return the pixels by which a launch site's name may reach past the plan's eastern edge. */
function findRoomForNames() {
  const [west, , east] = plan.extent;
  const scale = freeBox().width / (east - west);
  const overhangs = featuresOf("launch").map(({ xy }) => NAME_PX.x - (east - xy[0]) * scale);
  return Math.max(0, ...overhangs);
}

/** Return Leaflet's options for keeping within the free part of the map. */
function clearOfPanels(spareOnRight_px = 0) {
  const { left, top, right, bottom } = freeBox();
  const { x, y } = map.getSize();
  return {
    paddingTopLeft: [left, top],
    paddingBottomRight: [x - right + spareOnRight_px, y - bottom],
  };
}

function boundsOf(points) {
  return L.latLngBounds(points.map(toLatLng));
}

function revealSelection() {
  const { selected } = state;
  if (!selected) return;
  map.getContainer().parentElement.scrollIntoView({ block: "nearest" });
  const xy = selected.xy ?? selected.clicked;
  const whole = selected.cover?.rings[0] ?? selected.line;
  if (whole) revealShape(whole);
  else if (xy)
    revealPoint(xy, outlineOf(selected), (selected.walls?.length ? 1.5 : 4) * LEGIBLE_PX);
}

/** Return the points that must be legible round a selection: its walls, or else its footprints. */
function outlineOf(selected) {
  if (selected.walls?.length) return selected.walls.flatMap(({ ends }) => ends);
  return framedPhotosOf(selected).flatMap(footprintOf);
}

/** Fit the map to a shape, unless the shape is in view and fills a fair part of it. */
function revealShape(points) {
  const box = freeBox();
  const pixels = L.bounds(points.map((xy) => map.latLngToContainerPoint(toLatLng(xy))));
  const isInView = L.bounds([box.left, box.top], [box.right, box.bottom]).contains(pixels);
  const { x, y } = pixels.getSize();
  if (!isInView || Math.max(x, y) < 3 * LEGIBLE_PX) {
    map.fitBounds(boundsOf(points), { ...clearOfPanels(), maxZoom: map.getZoom() + 3 });
  }
}

function revealPoint(xy, outline, zoomed_px) {
  const points = [xy, ...outline];
  const { x: width, y: height } = L.bounds(points).getSize();
  const size_px = Math.max(width, height) * pixelsPerMetre();
  if (size_px > 0 && size_px < LEGIBLE_PX) {
    const maxZoom = map.getZoom() + Math.log2(zoomed_px / size_px);
    map.fitBounds(boundsOf(points), { ...clearOfPanels(), maxZoom });
  } else {
    map.panInside(toLatLng(xy), clearOfPanels());
  }
}
