// Convert between the sheet's metres (see sheet.py) and `map`, the Leaflet map.

import { plan } from "map/plan.js";

const MERCATOR = L.Projection.SphericalMercator;

function anchor() {
  return L.latLng(plan.anchor[1], plan.anchor[0]);
}

/** Return how many of Web Mercator's metres make one of the sheet's. */
function stretch() {
  return 1 / Math.cos((plan.anchor[1] * Math.PI) / 180);
}

export function toLatLng(xy) {
  return MERCATOR.unproject(MERCATOR.project(anchor()).add(L.point(xy).multiplyBy(stretch())));
}

export function toSheet(latLng) {
  const offset = MERCATOR.project(latLng).subtract(MERCATOR.project(anchor()));
  return [offset.x / stretch(), offset.y / stretch()];
}

export function pixelsPerMetre() {
  return (map.options.crs.scale(map.getZoom()) * stretch()) / (2 * Math.PI * MERCATOR.R);
}

/** Return the matrix from the sheet to pixels counted from `corner`, a layer point of Leaflet. */
export function sheetToPixels(corner) {
  const origin = map.project(anchor()).subtract(map.getPixelOrigin()).subtract(corner);
  const scale = pixelsPerMetre();
  return new DOMMatrix([scale, 0, 0, -scale, origin.x, origin.y]);
}
