// Paint one frame of the 3D view, and keep what the next frame can use again.

import { html } from "map/dom.js";
import { drawFootprints } from "map/draw-live.js";
import { drawOnGround } from "map/draw-plan.js";
import { DENSITY, Pen } from "map/pen.js";
import { compileFigures, Layer } from "map/perspective/figures.js";
import { describeCamera } from "map/perspective/gl.js";
import { modelFlights, modelSelection, modelSite } from "map/perspective/model.js";
import { Terrain } from "map/perspective/terrain.js";
import { framedPhotosOf, plan } from "map/plan.js";
import { isShown, state } from "map/state.js";

const DRAPE_PX = 1024;
/** Through the camera, the ground is ruled in squares of this side to give it a scale. */
const GRATICULE_M = 20;
/** The drape and the haze reach so many times as far as what the camera looks at. */
const REACH = { drape: 1.5, haze: 12 };

export class Painter {
  /** `#made` maps each part to the inputs from which it was last made. */
  #made = new Map();

  constructor(gl) {
    const programs = compileFigures(gl);
    this.gl = gl;
    this.terrain = new Terrain(gl);
    [this.site, this.flights, this.selection] = [1, 2, 3].map(() => new Layer(gl, programs));
    this.drape = html("canvas");
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  }

  /** Paint a frame. The camera's subject is `distance_m` away, and `pivot` is under or near it. */
  paint(camera, size, ground, { pivot, distance_m }) {
    const { gl } = this;
    this.#bringUpToDate(ground, drapeBox(ground, pivot, REACH.drape * distance_m));
    const [width, height] = [size.x, size.y].map((side) => Math.floor(side * DENSITY));
    this.#remake("canvas", [width, height], () => Object.assign(gl.canvas, { width, height }));
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);

    const uniforms = { ...describeCamera(camera, size), density: DENSITY };
    this.terrain.draw(camera, {
      ...uniforms,
      contour_m: isShown("contours") ? (plan.contours?.interval_m ?? 0) : 0,
      graticule_m: state.through ? GRATICULE_M : 0,
      haze_m: REACH.haze * distance_m,
    });
    this.site.draw(uniforms, { seeThrough: false });
    if (state.through) return;
    this.flights.draw(uniforms, { seeThrough: true });
    this.selection.draw(uniforms, { seeThrough: true });
  }

  #bringUpToDate(ground, box) {
    const { hidden, sortie, selected, through, timed } = state;
    const onGround = [ground, hidden, timed, selected, through, ...box];
    const span_m = plan.relief.span_m ?? [ground.low_m, ground.high_m + 1];
    this.#remake("terrain", [ground], () => this.terrain.load(ground, span_m));
    this.#remake("drape", onGround, () => this.#paintDrape(box));
    this.#remake("site", [ground, hidden], () => this.site.load(modelSite(ground)));
    this.#remake("flights", [hidden, sortie], () => this.flights.load(modelFlights(ground)));
    this.#remake("selection", [selected], () => this.selection.load(modelSelection()));
  }

  #remake(part, inputs, make) {
    if (this.#made.get(part)?.every((input, index) => input === inputs[index])) return;
    this.#made.set(part, inputs);
    make();
  }

  #paintDrape([west, south, side_m]) {
    const scale = DRAPE_PX / side_m;
    const matrix = new DOMMatrix([scale, 0, 0, -scale, -west * scale, (south + side_m) * scale]);
    const pen = new Pen(this.drape, { x: DRAPE_PX, y: DRAPE_PX }, matrix);
    drawOnGround(pen, { withSolids: false });
    if (!state.through) drawFootprints(pen, framedPhotosOf(state.selected));
    this.terrain.drape(this.drape, [west, south, side_m]);
  }
}

/**
 * Return the west, south and side of a square that reaches `reach_m` from a point. Its size and
 * place go in steps, so that it is seldom painted again.
 */
function drapeBox(ground, [x, y], reach_m) {
  const side_m = 2 ** Math.ceil(Math.log2(2 * reach_m));
  if (side_m >= ground.side_m) return [...ground.corner, ground.side_m];
  const snapped = (at) => (Math.round((4 * at) / side_m) / 4 - 0.5) * side_m;
  return [snapped(x), snapped(y), side_m];
}
