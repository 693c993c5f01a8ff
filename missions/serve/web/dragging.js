// Lets the user pick features on the map, and drag them and their vertices.

import { MOST_HANDLES } from "edit/drawing.js";
import { changePicked, featuresOf, lockOf, pickedFeature } from "edit/layers.js";
import { moveVertex, Screen, toLonLat, translate } from "edit/shapes.js";
import { REACH_PX } from "edit/tools.js";
import { onNextFrame } from "map/dom.js";
import { distance } from "map/geometry.js";
import { state, update } from "map/state.js";

const LEAST_DRAG_PX = 4;
/** Where so many points lie round the pointer, a drag pans the map unless it is on a picked one. */
const CROWD = { points: 30, within_px: 60 };

export function setUpDragging() {
  const container = map.getContainer();
  // The press is seen before Leaflet sees it, so that the map can be held still.
  container.parentElement.addEventListener("pointerdown", press, { capture: true });
  // The tools hear of a click after this does, so the click that ends a drawing picks nothing.
  map.on("preclick", (event) => {
    if (state.tab === "mission" && !state.tool)
      update({ picked: findFeature(pixelOf(event.originalEvent)).picked });
  });
  map.on("contextmenu", ({ originalEvent }) => {
    const handle = findHandle(pixelOf(originalEvent));
    if (handle && !handle.isNew)
      changePicked({ geometry: moveVertex(pickedFeature().geometry, handle, null) });
  });
  let pointer;
  const showCursor = onNextFrame(() =>
    container.classList.toggle("movable", Boolean(findGrip(pointer))),
  );
  container.addEventListener("pointermove", (event) => {
    pointer = event;
    if (event.pointerType === "mouse" && !event.buttons) showCursor();
  });
}

function pixelOf(event) {
  const { x, y } = map.mouseEventToContainerPoint(event);
  return [x, y];
}

/** Returns the feature at a pixel. Points come first, then shapes by their nearest edge. */
function findFeature(pixel) {
  const screen = new Screen();
  let [best, crowd] = [{ picked: null, rank: Infinity }, 0];
  state.draft.layers.forEach((each, layer) => {
    featuresOf(each).forEach(({ geometry }, index) => {
      if (!geometry) return;
      const { point, edge, isInside } = screen.measure(geometry, pixel);
      const isWithin = isInside && each.role !== "keep_in";
      const rank =
        point <= REACH_PX ? point : edge <= REACH_PX || isWithin ? 2 * REACH_PX + edge : Infinity;
      if (point <= CROWD.within_px) crowd++;
      if (rank < best.rank) best = { picked: { layer, index }, rank, isPoint: point <= REACH_PX };
    });
  });
  return { ...best, isCrowded: crowd > CROWD.points };
}

/** Returns the picked feature's nearest handle within reach of a pixel, if there is one. */
function findHandle(pixel) {
  const geometry = pickedFeature()?.geometry;
  const view = L.bounds([0, 0], map.getSize());
  const handles = geometry
    ? new Screen().handles(geometry).filter(({ xy }) => view.contains(xy))
    : [];
  const near =
    handles.length > MOST_HANDLES
      ? []
      : handles.filter(({ xy }) => distance(xy, pixel) <= REACH_PX);
  return near.sort((a, b) => distance(a.xy, pixel) - distance(b.xy, pixel))[0];
}

/** Returns what a drag from here would move: a feature, and perhaps one `handle` of it. */
function findGrip(event) {
  if (state.tool) return null;
  const pixel = pixelOf(event);
  const handle = findHandle(pixel);
  const geometry = pickedFeature()?.geometry;
  const { point, edge, isInside } = geometry ? new Screen().measure(geometry, pixel) : {};
  let grip = null;
  if (handle || point <= REACH_PX) {
    grip = { picked: state.picked, handle };
  } else {
    const found = findFeature(pixel);
    const isPicked =
      found.picked?.layer === state.picked?.layer && found.picked?.index === state.picked?.index;
    if (found.isPoint && event.pointerType === "mouse" && !found.isCrowded) grip = found;
    else if (isPicked && (isInside || edge <= REACH_PX)) grip = found;
  }
  return grip?.picked && !lockOf(state.draft.layers[grip.picked.layer]) ? grip : null;
}

function press(down) {
  const isOnMap = map.getContainer().contains(down.target) && down.isPrimary && down.button === 0;
  const grip = isOnMap && findGrip(down);
  if (!grip) return;
  // A value that is being typed belongs to the feature that is picked now.
  document.activeElement.blur();
  const from = pixelOf(down);
  const listening = new AbortController();
  const on = (type, listener) => addEventListener(type, listener, { signal: listening.signal });
  const end = ({ type }) => {
    listening.abort();
    map.dragging.enable();
    if (!state.dragged) return;
    const geometry = state.dragged;
    update({ dragged: null });
    if (type === "pointerup" && state.picked) changePicked({ geometry });
    if (state.tab !== "mission") update({ picked: null });
    swallowClick();
  };
  map.dragging.disable();
  on("pointerup", end);
  on("pointercancel", end);
  on("pointermove", (event) => {
    const to = pixelOf(event);
    if (!state.dragged && distance(from, to) < LEAST_DRAG_PX) return;
    update({ picked: grip.picked });
    const [{ geometry }, start, now] = [pickedFeature(), toLonLat(from), toLonLat(to)];
    const shift = [now[0] - start[0], now[1] - start[1]];
    update({
      dragged: grip.handle ? moveVertex(geometry, grip.handle, now) : translate(geometry, shift),
    });
  });
}

/** Stops the click that the browser fires at the end of a drag. */
function swallowClick() {
  const swallow = (event) => event.stopPropagation();
  addEventListener("click", swallow, { capture: true });
  setTimeout(() => removeEventListener("click", swallow, { capture: true }));
}
