// Find the part of the map that the panels over it leave free.

import { byId } from "map/dom.js";

const EDGE_PX = 24;
/** An open legend is not kept clear of if that would leave a narrower strip than this. */
const NARROWEST_PX = 160;

/** Return the free rectangle, in the map's pixels. On a phone, the panels lie under the map. */
export function freeBox() {
  const stage = map.getContainer().getBoundingClientRect();
  const over = (id) => {
    const { x, y, width, height } = byId(id).getBoundingClientRect();
    const floats = width > 0 && y < stage.bottom - 1;
    return floats ? new DOMRect(x - stage.x, y - stage.y, width, height) : null;
  };
  const [card, tools, legend] = ["card", "view-tools", "legend"].map(over);
  const left = (card?.right ?? 0) + EDGE_PX;
  const top = (tools?.bottom ?? 0) + EDGE_PX / 2;
  let [right, bottom] = [stage.width - EDGE_PX, stage.height - EDGE_PX];
  if (legend && !byId("legend").open) bottom = legend.top - EDGE_PX / 2;
  else if (legend && legend.left - left > NARROWEST_PX) right = legend.left - EDGE_PX;
  return new DOMRect(left, top, Math.max(right - left, 1), Math.max(bottom - top, 1));
}
