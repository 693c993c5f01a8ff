// What part of the sheet the map shows.

import { byId } from "map/dom.js";
import { footprintOf, photosOf, plan } from "map/plan.js";
import { pixelsPerMetre, toLatLng } from "map/sheet.js";
import { state, watch } from "map/state.js";

const EDGE_PX = 28;
/** Footprints smaller than this say nothing, so the map zooms in on them. */
const LEGIBLE_PX = 70;

export function setUpView() {
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  byId("zoom-in").addEventListener("click", () => map.zoomIn());
  byId("zoom-out").addEventListener("click", () => map.zoomOut());
  byId("zoom-all").addEventListener("click", showWholePlan);

  // A page in a notebook or a background tab may have no size until it is first shown.
  let fitted = false;
  const fit = () => {
    map.invalidateSize();
    if (!fitted) showWholePlan();
    fitted = map.getSize().x > 0 && map.getSize().y > 0;
  };
  fit();
  new ResizeObserver(fit).observe(map.getContainer());
  watch(["selected"], revealSelection);
}

/** Keeps clear of the card and the legend, where the map is wide enough to spare the room. */
function clearOfPanels() {
  const room = (panel, open) =>
    EDGE_PX + (open && panel.offsetWidth < map.getSize().x * 0.4 ? panel.offsetWidth : 0);
  return {
    paddingTopLeft: [room(byId("card"), state.selected), EDGE_PX],
    paddingBottomRight: [room(byId("legend"), byId("legend").open), EDGE_PX],
  };
}

function boundsOf(points) {
  return L.latLngBounds(points.map(toLatLng));
}

export function showWholePlan() {
  if (!plan.extent || map.getSize().x === 0) return;
  const corners = [plan.extent.slice(0, 2), plan.extent.slice(2)];
  map.fitBounds(boundsOf(corners), { ...clearOfPanels(), animate: false });
}

function revealSelection() {
  const { selected } = state;
  if (!selected?.xy) return;
  const points = [selected.xy, ...photosOf(selected).flatMap(footprintOf)];
  const { x: width, y: height } = L.bounds(points).getSize();
  const size_px = Math.max(width, height) * pixelsPerMetre();
  if (size_px > 0 && size_px < LEGIBLE_PX) {
    const maxZoom = map.getZoom() + Math.log2((4 * LEGIBLE_PX) / size_px);
    map.fitBounds(boundsOf(points), { ...clearOfPanels(), maxZoom });
  } else {
    map.panInside(toLatLng(selected.xy), clearOfPanels());
  }
}
