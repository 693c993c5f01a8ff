// Draw the map: targets, photos with their footprints, and the ground that no photo shows.

import { cssColour, html } from "map/dom.js";
import { choose, current, findings, marked, onChange, photos, targets, toneOf } from "report/state.js";

const TONES = ["shown", "doubtful", "missing", "marked", "photo", "ink"];
const colours = Object.fromEntries(TONES.map((tone) => [tone, cssColour(tone)]));
const renderer = L.canvas({ tolerance: 4 });
const still = { renderer, interactive: false };
const radius = targets.length > 2000 ? 2.5 : 4;

function styleOf(target) {
  const tone = marked.has(target.id) ? "marked" : toneOf(target);
  return tone === "missing"
    ? { radius: radius + 1, color: colours.missing, weight: 3, fillColor: "white", fillOpacity: 1 }
    : { radius, color: "white", weight: 1, fillColor: colours[tone], fillOpacity: 1 };
}

function drawPhotos() {
  const opacity = Math.min(0.12, 4 / Math.sqrt(photos.length) / 10);
  for (const { outline } of photos) {
    L.polygon(outline, { ...still, stroke: false, color: colours.photo, fillOpacity: opacity }).addTo(map);
  }
  L.polygon(findings.areas, { ...still, color: colours.ink, weight: 1.5, fill: false }).addTo(map);
  L.polygon(findings.gaps, { ...still, color: colours.missing, weight: 1, fillOpacity: 0.4 }).addTo(map);
  for (const photo of photos) {
    const color = photo.doubts.length ? colours.doubtful : colours.photo;
    L.circleMarker(photo.at, { renderer, radius: 2, stroke: false, color, fillOpacity: 1 })
      .bindPopup(() => html("div", {}, linkTo(photo), photo.doubts.map((doubt) => html("p", {}, doubt))))
      .addTo(map);
  }
}

export function linkTo(photo) {
  return html("a", { href: photo.link, target: "_blank" }, photo.name);
}

function drawTargets() {
  const missingLast = targets.toSorted((a, b) => (a.status === "missing") - (b.status === "missing"));
  const markers = new Map();
  for (const target of missingLast.filter(({ at }) => at)) {
    const marker = L.circleMarker(target.at, { renderer, ...styleOf(target) });
    markers.set(target, marker.on("click", () => choose(target)).addTo(map));
  }
  return markers;
}

function drawCurrent(layer) {
  layer.clearLayers();
  if (!current.at) return;
  const line = { ...still, color: colours.ink, weight: 2, fill: false };
  const photo = photos[current.photo];
  if (photo) {
    layer.addLayer(L.polygon(photo.outline, { ...line, color: colours.photo }));
    layer.addLayer(L.polyline([photo.at, current.at], { ...line, dashArray: "4 4" }));
  }
  layer.addLayer(L.circleMarker(current.at, { ...line, radius: 10 }));
  map.panInside(current.at, { padding: [30, 30], animate: false });
}

export function setUpAtlas() {
  map.fitBounds(findings.bounds, { padding: [16, 16], animate: false });
  L.control.zoom().addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  drawPhotos();
  const markers = drawTargets();
  const highlight = L.layerGroup().addTo(map);
  onChange((target) => {
    markers.get(target)?.setStyle(styleOf(target));
    drawCurrent(highlight);
  });
}
