// Between the sheet's metres (see sheet.py) and `map`, the Leaflet map that folium made.

import { plan } from "./plan.js";

const MERCATOR = L.Projection.SphericalMercator;
const ANCHOR = L.latLng(plan.anchor[1], plan.anchor[0]);
const STRETCH = 1 / Math.cos((ANCHOR.lat * Math.PI) / 180);

export function toLatLng(xy) {
  return MERCATOR.unproject(MERCATOR.project(ANCHOR).add(L.point(xy).multiplyBy(STRETCH)));
}

export function toSheet(latLng) {
  const { x, y } = MERCATOR.project(latLng).subtract(MERCATOR.project(ANCHOR)).divideBy(STRETCH);
  return [x, y];
}

export function pixelsPerMetre() {
  return (map.options.crs.scale(map.getZoom()) * STRETCH) / (2 * Math.PI * MERCATOR.R);
}

/** From the sheet to pixels counted from `corner`, one of Leaflet's layer points. */
export function sheetToPixels(corner) {
  const origin = map.project(ANCHOR).subtract(map.getPixelOrigin()).subtract(corner);
  const scale = pixelsPerMetre();
  return new DOMMatrix([scale, 0, 0, -scale, origin.x, origin.y]);
}
