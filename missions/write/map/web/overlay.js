// Lay a canvas over the map. One canvas draws 10,000 targets sooner than 10,000 Leaflet layers do.

import { onNextFrame } from "map/dom.js";
import { Pen } from "map/pen.js";
import { sheetToPixels } from "map/sheet.js";
import { onChange, watch } from "map/state.js";

/** This share of the view is drawn beyond each edge, ready for a drag. */
const OVERSCAN = 0.2;

/**
 * Add a canvas that `draw(pen)` fills whenever the map moves, or the plan or one of the state's
 * `keys` changes. Return a function that has it drawn again.
 */
export function addOverlay(id, draw, keys) {
  const canvas = Object.assign(document.createElement("canvas"), { id });
  // This layer takes any element, and stretches it while the map zooms.
  const layer = L.svgOverlay(canvas, map.getBounds(), { zIndex: 2 }).addTo(map);
  let pen;

  function place() {
    const margin = map.getSize().multiplyBy(OVERSCAN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const corner = map.containerPointToLayerPoint([0, 0]).subtract(margin).round();
    layer.setBounds(L.latLngBounds([corner, corner.add(size)].map(map.layerPointToLatLng, map)));
    pen = new Pen(canvas, size, sheetToPixels(corner));
    draw(pen);
  }

  const redraw = onNextFrame(() => {
    pen.clear();
    draw(pen);
  });
  map.on("moveend", place);
  watch([], place);
  onChange(keys, redraw);
  return redraw;
}
