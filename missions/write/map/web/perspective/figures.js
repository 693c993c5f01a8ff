// Draw faces, lines and dots in space: `Figures` collects them, and a `Layer` draws them.

import { Mesh, Program, rgba } from "map/perspective/gl.js";

/** What the ground or a solid hides of a line shows through this faintly. */
const HIDDEN_OPACITY = 0.22;
const EDGE = { white: rgba("#ffffff"), share: 0.3 };

const PLAIN = `
uniform float opacity;
in vec4 tint;
out vec4 colour;
void main() { colour = vec4(tint.rgb, 1) * tint.a * opacity; }`;

const FACES = {
  attributes: { point: 3, paint: 4 },
  vertex: `
in vec3 point;
in vec4 paint;
out vec4 tint;
void main() { gl_Position = project(point); tint = paint; }`,
  fragment: PLAIN,
};

// WebGL's own lines are one pixel wide, so each segment is two triangles that face the eye.
const LINES = {
  attributes: { point: 3, other: 3, aside_px: 1, paint: 4 },
  vertex: `
in vec3 point, other;
in float aside_px;
in vec4 paint;
out vec4 tint;

// Returns the end "a", or the place where the segment leaves the near plane if "a" is behind it.
vec4 clipped(vec4 a, vec4 b) {
  float least_m = 1.01 * near_m;
  return a.w < least_m && b.w > least_m ? mix(a, b, (least_m - a.w) / (b.w - a.w)) : a;
}

void main() {
  vec4 own = project(point), far = project(other), a = clipped(own, far), b = clipped(far, own);
  vec2 along = normalize((b.xy / b.w - a.xy / a.w) * canvas_px + 1e-6);
  gl_Position = a + vec4(vec2(-along.y, along.x) * 2.0 * aside_px / canvas_px * a.w, 0, 0);
  tint = paint;
}`,
  fragment: PLAIN,
};

const DOTS = {
  attributes: { point: 3, size_px: 1, inner_paint: 4, outer_paint: 4 },
  vertex: `
uniform float density;
in vec3 point;
in float size_px;
in vec4 inner_paint, outer_paint;
out vec4 inner, outer;

// A dot is brought a little towards the eye, or the ground that it stands on would bury half of it.
void main() {
  gl_Position = project(mix(point, eye, 0.025));
  gl_PointSize = size_px * density;
  inner = inner_paint;
  outer = outer_paint;
}`,
  fragment: `
in vec4 inner, outer;
out vec4 colour;
void main() {
  float radius = 2.0 * length(gl_PointCoord - 0.5), soft = fwidth(radius) / 2.0;
  float rim = ${1 - EDGE.share};
  colour = mix(inner, outer, smoothstep(rim - soft, rim + soft, radius));
  colour *= 1.0 - smoothstep(1.0 - 2.0 * soft, 1.0, radius);
}`,
};

/** `Figures` collects vertices. Colours are written as #rrggbb, and sizes are in pixels. */
export class Figures {
  solids = [];
  veils = [];
  lines = [];
  dots = [];

  /** Add a convex face. An opaque one hides what is behind it, and `light` darkens it. */
  addFace(corners, colour, { opacity = 1, light = 1 } = {}) {
    const paint = rgba(colour, opacity).map((part, index) => (index < 3 ? part * light : part));
    const faces = opacity < 1 ? this.veils : this.solids;
    for (let last = 2; last < corners.length; last++) {
      for (const index of [0, last - 1, last]) faces.push(...corners[index], ...paint);
    }
  }

  addLine(points, colour, width_px, opacity = 1) {
    const paint = rgba(colour, opacity);
    const add = (point, other, side) =>
      this.lines.push(...point, ...other, (side * width_px) / 2, ...paint);
    for (let index = 1; index < points.length; index++) {
      const [a, b] = [points[index - 1], points[index]];
      for (const side of [1, -1]) add(a, b, side);
      for (const side of [1, -1, 1]) add(b, a, side);
      add(a, b, 1);
    }
  }

  /** Add dots with a white edge, or white dots with a coloured edge if they are `hollow`. */
  addDots(points, colour, size_px, { hollow = false } = {}) {
    const paints = [rgba(colour), EDGE.white];
    const look = [size_px, ...(hollow ? paints.reverse() : paints).flat()];
    for (const point of points) this.dots.push(...point, ...look);
  }
}

/** Return the programs that every `Layer` of one context shares. */
export function compileFigures(gl) {
  const [faces, lines, dots] = [FACES, LINES, DOTS].map((shaders) => new Program(gl, shaders));
  return { faces, lines, dots };
}

export class Layer {
  constructor(gl, { faces, lines, dots }) {
    this.gl = gl;
    this.meshes = {
      solids: new Mesh(faces, gl.TRIANGLES),
      veils: new Mesh(faces, gl.TRIANGLES),
      lines: new Mesh(lines, gl.TRIANGLES),
      dots: new Mesh(dots, gl.POINTS),
    };
  }

  load(figures) {
    for (const [name, mesh] of Object.entries(this.meshes)) mesh.load(figures[name]);
  }

  /** Draw the figures. With `seeThrough`, lines also show faintly where they are hidden. */
  draw(uniforms, { seeThrough }) {
    const { gl } = this;
    const { solids, veils, lines, dots } = this.meshes;
    const plainly = { ...uniforms, opacity: 1 };
    solids.draw(plainly);
    gl.depthMask(false);
    if (seeThrough) {
      gl.depthFunc(gl.GREATER);
      lines.draw({ ...uniforms, opacity: HIDDEN_OPACITY });
      gl.depthFunc(gl.LEQUAL);
    }
    for (const mesh of [veils, lines, dots]) mesh.draw(plainly);
    gl.depthMask(true);
  }
}
