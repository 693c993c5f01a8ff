// A canvas over the map. One canvas draws 10,000 targets sooner than 10,000 Leaflet layers do.

import { Pen } from "./pen.js";
import { sheetToPixels } from "./sheet.js";
import { watch } from "./state.js";

/** The share of the view that is drawn beyond each edge, ready for a drag. */
const OVERSCAN = 0.2;

/** Adds a canvas that `draw(pen)` fills when the map moves, or one of the state's `keys` does. */
export function addOverlay(id, draw, keys) {
  const canvas = Object.assign(document.createElement("canvas"), { id });
  // This layer takes any element, and stretches it while the map zooms.
  const layer = L.svgOverlay(canvas, map.getBounds(), { zIndex: 2 }).addTo(map);
  let pen;
  let pending = false;

  function place() {
    const margin = map.getSize().multiplyBy(OVERSCAN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const corner = map.containerPointToLayerPoint([0, 0]).subtract(margin).round();
    layer.setBounds(L.latLngBounds([corner, corner.add(size)].map(map.layerPointToLatLng, map)));
    pen = new Pen(canvas, size, sheetToPixels(corner));
    draw(pen);
  }

  function redraw() {
    if (!pen) return place();
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      pen.clear();
      draw(pen);
    });
  }

  map.on("moveend", place);
  watch(keys, redraw);
}
