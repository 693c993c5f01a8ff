// Turn the mouse, fingers and keys into moves of the 3D view.

import { between, distance } from "map/geometry.js";

/** A pointer that strays no farther than this between its press and its release has tapped. */
const TAP_PX = 5;
const KEY_STEP_PX = 30;
const ZOOM_A_WHEEL_PX = 1.002;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 };

/**
 * Call a handler for each gesture on `element`. `turn` and `slide` take a drag in pixels, `zoom` a
 * factor, and `tap` and `centre` a pixel.
 */
export function followGestures(element, { turn, slide, zoom, tap, centre }) {
  const pressed = new Map();
  let strayed_px = 0;
  const listen = (type, listener) => element.addEventListener(type, listener, { passive: false });
  const pixelOf = ({ offsetX, offsetY }) => [offsetX, offsetY];
  const dragOf = (from, to) => [to[0] - from[0], to[1] - from[1]];

  listen("pointerdown", (event) => {
    element.setPointerCapture(event.pointerId);
    strayed_px = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, pixelOf(event));
  });
  listen("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), pixelOf(event)];
    if (!from) return;
    const other = [...pressed.values()].find((pixel) => pixel !== from);
    pressed.set(event.pointerId, to);
    strayed_px += distance(from, to);
    if (other) {
      zoom(distance(to, other) / distance(from, other) || 1);
      slide(dragOf(between(from, other, 0.5), between(to, other, 0.5)));
    } else {
      (event.shiftKey || event.buttons > 1 ? slide : turn)(dragOf(from, to));
    }
  });
  listen("lostpointercapture", ({ pointerId }) => pressed.delete(pointerId));
  listen("click", (event) => strayed_px <= TAP_PX && tap(pixelOf(event)));
  listen("dblclick", (event) => centre(pixelOf(event)));
  listen("contextmenu", (event) => event.preventDefault());
  listen("wheel", (event) => {
    event.preventDefault();
    zoom(ZOOM_A_WHEEL_PX ** -event.deltaY);
  });
  listen("keydown", (event) => {
    const drag = ARROWS[event.key]?.map((way) => way * KEY_STEP_PX);
    if (drag) (event.shiftKey ? slide : turn)(drag);
    else if (event.key in ZOOM_KEYS && !event.ctrlKey && !event.metaKey) zoom(ZOOM_KEYS[event.key]);
    else return;
    event.preventDefault();
  });
}
