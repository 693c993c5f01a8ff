// Draw the ground: square tiles that are coarser with distance, shaded, with the map draped on.

import { cssColour } from "map/dom.js";
import { separation } from "map/perspective/camera.js";
import { Program, rgba, Texture } from "map/perspective/gl.js";

const TILE_NODES = 64;
const LONGEST_STRIDE = 16;
/** A tile is thinned until its squares are about so large on the screen. */
const SQUARE_PX = 6;
/** The block's base lies this share of its side below the lowest ground. */
const BASE_SHARE = 0.012;
/** `SUN` points towards the sun, which stands in the north-west as it does on the map. */
const SUN = [-0.5, 0.5, Math.SQRT1_2];

const SHADERS = {
  vertex: `
uniform highp sampler2D altitudes;
uniform vec2 corner, nodes, tile;
uniform float step_m, stride, base_m;
out vec3 point;
out vec2 texel;
out float depth_m, on_side;

const ivec2 CORNERS[6] =
  ivec2[](ivec2(0, 0), ivec2(1, 0), ivec2(0, 1), ivec2(0, 1), ivec2(1, 0), ivec2(1, 1));

// An extra ring of squares hangs from each tile's edge, and closes the cracks between tiles.
// At the edge of the ground it reaches down to the base, as the side of a block.
void main() {
  int squares = int(${TILE_NODES}.0 / stride), square = gl_VertexID / 6;
  ivec2 outer = ivec2(square % (squares + 2), square / (squares + 2)) + CORNERS[gl_VertexID % 6] - 1;
  ivec2 inner = clamp(outer, 0, squares);
  vec2 node = min(tile + vec2(inner) * stride, nodes - 1.0);
  point = vec3(corner + node * step_m, texelFetch(altitudes, ivec2(node), 0).r);
  texel = (node + 0.5) / nodes;
  vec2 unclamped = tile + vec2(outer) * stride;
  on_side = float(unclamped != clamp(unclamped, vec2(0), nodes - 2.0 + stride));
  float hem_m = point.z - (outer == inner ? 0.0 : 0.5 * stride * step_m);
  gl_Position = project(vec3(point.xy, mix(hem_m, base_m, on_side)));
  depth_m = gl_Position.w;
}`,
  fragment: `
uniform sampler2D shading, drape;
uniform vec3 tints[5], contour_colour, haze_colour, drape_box;
uniform vec2 span_m;
uniform float contour_m, graticule_m, haze_m;
in vec3 point;
in vec2 texel;
in float depth_m, on_side;
out vec4 colour;

const vec3 SIDE_COLOUR = vec3(0.70, 0.65, 0.57);

// Returns how much of this pixel lies on a line where the value is whole. Crowded lines fade.
float ruled(float value) {
  float per_px = fwidth(value) + 1e-6;
  float gap_px = abs(fract(value + 0.5) - 0.5) / per_px;
  return (1.0 - min(gap_px, 1.0)) * (1.0 - smoothstep(0.1, 0.3, per_px)) * step(1e-5, per_px);
}

void main() {
  float level = 4.0 * clamp((point.z - span_m.x) / (span_m.y - span_m.x), 0.0, 0.999);
  vec3 ground = mix(tints[int(level)], tints[int(level) + 1], fract(level));
  float light = texture(shading, texel).r;
  ground *= mix(vec3(0.36, 0.39, 0.47), vec3(1.04), smoothstep(-0.25, 0.95, light));

  if (contour_m > 0.0) ground = mix(ground, contour_colour, 0.4 * ruled(point.z / contour_m));
  if (graticule_m > 0.0) {
    ground *= 1.0 - 0.12 * max(ruled(point.x / graticule_m), ruled(point.y / graticule_m));
  }
  vec2 on_drape = (point.xy - drape_box.xy) / drape_box.z;
  vec4 paint = texture(drape, vec2(on_drape.x, 1.0 - on_drape.y));
  if (on_drape == clamp(on_drape, 0.0, 1.0)) ground = ground * (1.0 - paint.a) + paint.rgb;

  if (on_side > 0.0) ground = mix(SIDE_COLOUR, 0.8 * SIDE_COLOUR, on_side);

  if (textureLod(shading, texel, 0.0).g < 0.5) discard;
  colour = vec4(mix(haze_colour, ground, exp(-depth_m / haze_m)), 1);
}`,
};

export class Terrain {
  constructor(gl) {
    this.gl = gl;
    this.program = new Program(gl, SHADERS);
    this.layout = gl.createVertexArray();
    this.uniforms = {
      altitudes: new Texture(gl, 0, { smooth: false }),
      shading: new Texture(gl, 1, { smooth: true }),
      drape: new Texture(gl, 2, { smooth: true }),
      tints: cssColour("tints").split(/,\s*/).flatMap(rgb),
      contour_colour: rgb(cssColour("contour")),
      haze_colour: rgb(cssColour("sky")),
    };
  }

  /** Load the heights and their shading. `span_m` holds the altitudes at the ends of the tints. */
  load(ground, span_m) {
    const { gl, uniforms } = this;
    const { corner, step_m, columns, rows } = ground;
    this.ground = ground;
    const base_m = ground.low_m - BASE_SHARE * ground.side_m;
    Object.assign(uniforms, { corner, step_m, span_m, base_m, nodes: [columns, rows] });
    uniforms.altitudes.load(ground.altitudes_m, columns, rows, [gl.R32F, gl.RED, gl.FLOAT]);
    uniforms.shading.load(shade(ground), columns, rows, [gl.RG8, gl.RG, gl.UNSIGNED_BYTE]);
  }

  /** Lay a canvas over the square whose west, south and side are `box`. */
  drape(canvas, box) {
    const { gl, uniforms } = this;
    uniforms.drape.load(canvas, canvas.width, canvas.height, [gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE]);
    uniforms.drape_box = box;
  }

  draw(camera, uniforms) {
    const { gl, program, ground } = this;
    program.use({ ...this.uniforms, ...uniforms });
    gl.bindVertexArray(this.layout);
    for (let row = 0; row < ground.rows - 1; row += TILE_NODES) {
      for (let column = 0; column < ground.columns - 1; column += TILE_NODES) {
        const stride = chooseStride(ground, [column, row], camera);
        program.use({ tile: [column, row], stride });
        gl.drawArrays(gl.TRIANGLES, 0, 6 * (TILE_NODES / stride + 2) ** 2);
      }
    }
  }
}

function rgb(colour) {
  return rgba(colour).slice(0, 3);
}

/** Return how many nodes each square of a tile spans, which is a power of two. */
function chooseStride({ corner, step_m, low_m, high_m }, tile, { eye, focal_px }) {
  const least = [corner[0] + tile[0] * step_m, corner[1] + tile[1] * step_m, low_m];
  const most = [least[0] + TILE_NODES * step_m, least[1] + TILE_NODES * step_m, high_m];
  const nearest = eye.map((at, axis) => Math.min(Math.max(at, least[axis]), most[axis]));
  const wanted = (SQUARE_PX * separation(eye, nearest)) / focal_px / step_m;
  return Math.min(2 ** Math.floor(Math.log2(Math.max(wanted, 1))), LONGEST_STRIDE);
}

/** Return two bytes for each node: how squarely the sun strikes it, and whether it is known. */
function shade({ altitudes_m, known, columns, rows, step_m }) {
  const bytes = new Uint8ClampedArray(2 * columns * rows);
  for (let row = 0, node = 0; row < rows; row++) {
    const [south, north] = [row > 0 ? columns : 0, row < rows - 1 ? columns : 0];
    for (let column = 0; column < columns; column++, node++) {
      const [west, east] = [Number(column > 0), Number(column < columns - 1)];
      const x = (altitudes_m[node - west] - altitudes_m[node + east]) / (2 * step_m);
      const y = (altitudes_m[node - south] - altitudes_m[node + north]) / (2 * step_m);
      bytes[2 * node] = (255 * (x * SUN[0] + y * SUN[1] + SUN[2])) / Math.sqrt(x * x + y * y + 1);
      bytes[2 * node + 1] = 255 * known[node];
    }
  }
  return bytes;
}
