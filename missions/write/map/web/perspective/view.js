// Run the 3D view, which lies over the map while it is open. WebGL is not touched until then.

import { byId, onNextFrame } from "map/dom.js";
import { distance } from "map/geometry.js";
import { freeBox } from "map/panels.js";
import { Pen } from "map/pen.js";
import { cameraOfPhoto, Orbit } from "map/perspective/camera.js";
import { followGestures } from "map/perspective/gestures.js";
import { unpackGround } from "map/perspective/ground.js";
import { drawOrbitMarks, drawPhotoMarks, projected } from "map/perspective/marks.js";
import { pointOf } from "map/perspective/model.js";
import { Painter } from "map/perspective/painter.js";
import { plan } from "map/plan.js";
import { REACH_PX } from "map/pointer.js";
import { onChange, select, shownFeatures, shownSorties, state, update, watch } from "map/state.js";

const TURN_DEG_A_PX = 0.3;
const ZOOM_STEP = 1.6;
/** A selection is brought near if the eye is more than so many camera ranges away from it. */
const FAR_RANGES = 6;
const NOTICES = {
  orbit: "Drag to turn. Slide with Shift or two fingers. Double-click to go to a place.",
  through: "The photo as the terrain model shows it. The squares on the ground are 20 m wide.",
  noWebGl:
    "The 3D view needs WebGL 2, which this browser does not offer. The map works without it.",
  noGround: "The 3D view shows a plan over known ground, and there is none.",
};

const orbit = new Orbit();
/** The painter is undefined until the view first opens, and null if there is no WebGL. */
let painter;
let ground = null;
let camera = null;

const repaint = onNextFrame(() => paint());
const redrawMarks = onNextFrame(() => camera && drawMarks());

export function setUpPerspective() {
  const followAddress = () => showView(location.hash === "#3d");
  addEventListener("hashchange", followAddress);
  followAddress();
  byId("show-map").addEventListener("click", () => showView(false));
  byId("show-3d").addEventListener("click", () => showView(true));
  byId("compass").addEventListener("click", () => moveBy(() => (orbit.bearing_deg = 0)));

  const canvas = byId("perspective-canvas");
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    painter = undefined;
    open();
  });
  followGestures(byId("perspective-marks"), {
    turn: ([x, y]) => moveBy(() => orbit.turn(x * TURN_DEG_A_PX, -y * TURN_DEG_A_PX)),
    slide: ([x, y]) => moveBy(() => orbit.slide(-x / camera.focal_px, y / camera.focal_px, ground)),
    zoom: (factor) => moveBy(() => orbit.zoom(factor)),
    tap: (pixel) => camera && pick(pixel),
    centre: (pixel) => moveBy(() => goTo(pixel)),
  });

  onChange(["plan"], () => (ground = camera = null));
  watch(["in3d", "through"], open);
  onChange(["selected"], () => moveBy(revealSelection));
  onChange(["hidden", "sortie", "selected", "timed"], repaint);
  onChange(["time_s", "hovered"], redrawMarks);
  const resized = new ResizeObserver(repaint);
  for (const id of ["perspective", "legend"]) resized.observe(byId(id));
}

/** The zoom buttons call these functions while the view is open. */
export const perspectiveZoom = {
  in: () => moveBy(() => orbit.zoom(ZOOM_STEP)),
  out: () => moveBy(() => orbit.zoom(1 / ZOOM_STEP)),
  all: () => moveBy(frameWholePlan),
};

function showView(in3d) {
  update({ in3d, through: null });
}

async function open() {
  const { in3d, through } = state;
  byId("perspective").hidden = !in3d;
  byId("show-map").setAttribute("aria-pressed", !in3d);
  byId("show-3d").setAttribute("aria-pressed", in3d && !through);
  map.getContainer().parentElement.dataset.view = through ? "camera" : in3d ? "orbit" : "map";
  if (!in3d) return;

  if (painter === undefined) {
    const gl = byId("perspective-canvas").getContext("webgl2");
    painter = gl && new Painter(gl);
  }
  const lack = !painter ? NOTICES.noWebGl : !plan.heights ? NOTICES.noGround : null;
  byId("perspective-notice").textContent = lack ?? (through ? NOTICES.through : NOTICES.orbit);
  byId("perspective").classList.toggle("lacking", Boolean(lack));
  if (lack) return;

  if (!ground) {
    const { heights } = plan;
    const unpacked = await unpackGround(heights);
    if (heights !== plan.heights) return;
    ground = unpacked;
    if (!orbit.pivot || ground.altitudeAt(orbit.pivot) === null) frameWholePlan();
    revealSelection();
  }
  repaint();
}

/** Move the orbit, unless there is none to see. A photo's camera stays where it is. */
function moveBy(move) {
  if (!camera || state.through) return;
  move();
  repaint();
}

function frameWholePlan() {
  const [west, south, east, north] = plan.extent;
  const middle = [(west + east) / 2, (south + north) / 2];
  const altitude_m = ground.altitudeAt(middle) ?? (ground.low_m + ground.high_m) / 2;
  orbit.frame([...middle, altitude_m], 0.55 * Math.max(east - west, north - south));
}

function revealSelection() {
  const point = state.selected && pointOf(state.selected, ground);
  if (!point) return;
  const box = freeBox();
  const [x, y] = orbit.cameraIn(box, ground).pixelOf(point) ?? [];
  const inView = x > box.left && x < box.right && y > box.top && y < box.bottom;
  if (state.cover) orbit.frame(point, state.cover.radius_m);
  else if (orbit.distance_m > FAR_RANGES * plan.range_m) orbit.frame(point, plan.range_m);
  else if (!inView) orbit.pivot = point;
}

function goTo(pixel) {
  const reach_m = orbit.distance_m + 2 * ground.side_m;
  orbit.pivot = ground.hitBy(camera.eye, camera.rayThrough(pixel), reach_m) ?? orbit.pivot;
  orbit.zoom(ZOOM_STEP);
}

function pick(pixel) {
  const photos = state.through ? [] : shownSorties().flatMap((sortie) => sortie.photos);
  const gap = ({ xy }) => distance(xy, pixel);
  const [nearest] = projected([...photos, ...shownFeatures()], camera, ground)
    .filter((mark) => gap(mark) <= REACH_PX)
    .sort((a, b) => gap(a) - gap(b));
  if (nearest) select(nearest.feature.stop ?? nearest.feature);
  else if (!state.through) select(null);
}

function sizeOfView() {
  const { clientWidth, clientHeight } = byId("perspective");
  return { x: clientWidth, y: clientHeight };
}

function paint() {
  const { through } = state;
  const size = sizeOfView();
  if (!ground || !painter || !size.x || !size.y) return;
  camera = through ? cameraOfPhoto(through, freeBox()) : orbit.cameraIn(freeBox(), ground);
  const subject = through ? { pivot: through.xyz, distance_m: plan.range_m } : orbit;
  painter.paint(camera, size, ground, subject);
  byId("compass").style.setProperty("--bearing", `${orbit.bearing_deg}deg`);
  drawMarks();
}

function drawMarks() {
  if (!state.in3d) return;
  const pen = new Pen(byId("perspective-marks"), sizeOfView());
  if (state.through) drawPhotoMarks(pen, camera, ground, state.through);
  else drawOrbitMarks(pen, camera, ground);
}
