// Unpack and sample the grid of heights that heights.py packed.

/** Return the `Ground` of a plan's `heights`. */
export async function unpackGround(heights) {
  const text = atob(heights.nodes);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const nodes = new Uint16Array(await new Response(stream).arrayBuffer());
  for (let index = 1; index < nodes.length; index++) nodes[index] += nodes[index - 1];
  return new Ground(heights, nodes);
}

class Ground {
  constructor({ corner, step_m, columns, rows, low_m, high_m, level_m }, nodes) {
    Object.assign(this, { corner, step_m, columns, rows, low_m, high_m });
    this.altitudes_m = new Float32Array(nodes).map((node) => low_m + (node >> 1) * level_m);
    this.known = new Uint8Array(nodes).map((node) => node & 1);
    this.side_m = Math.max(columns, rows) * step_m;
  }

  /** Return the altitude at a point of the sheet, or null where it is unknown or off the grid. */
  altitudeAt([x, y]) {
    const { corner, step_m, columns, rows, altitudes_m, known } = this;
    const [u, v] = [(x - corner[0]) / step_m, (y - corner[1]) / step_m];
    if (!(u >= 0 && v >= 0 && u < columns - 1 && v < rows - 1)) return null;
    if (!known[Math.round(v) * columns + Math.round(u)]) return null;
    const first = Math.floor(v) * columns + Math.floor(u);
    const along = (node) => altitudes_m[node] * (1 - (u % 1)) + altitudes_m[node + 1] * (u % 1);
    return along(first) * (1 - (v % 1)) + along(first + columns) * (v % 1);
  }

  /** Return the first point of a ray that is underground, or null if it meets no ground. */
  hitBy(origin, direction, reach_m) {
    for (let along_m = 0; along_m < reach_m; along_m += this.step_m) {
      const point = origin.map((start, axis) => start + direction[axis] * along_m);
      if (point[2] <= (this.altitudeAt(point) ?? -Infinity)) return point;
    }
    return null;
  }
}
