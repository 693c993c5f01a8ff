// Do plane geometry on the sheet. A point is [x, y] in metres.

export function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

export function between(a, b, share) {
  return [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
}

export function pathThrough(points, { closed = false } = {}) {
  const path = new Path2D();
  for (const [x, y] of points) path.lineTo(x, y);
  if (closed) path.closePath();
  return path;
}

export function pathOfAll(lines) {
  const path = new Path2D();
  for (const line of lines) {
    for (const [i, [x, y]] of line.entries()) path[i ? "lineTo" : "moveTo"](x, y);
  }
  return path;
}

/** Return the south-west and north-east corners of the box that holds `points`. */
export function boxRound(points) {
  const corner = (pick, start) =>
    points.reduce(([x, y], point) => [pick(x, point[0]), pick(y, point[1])], [start, start]);
  return [corner(Math.min, Infinity), corner(Math.max, -Infinity)];
}

/** Return the point that lies at `share` of a line's length. */
export function pointAlong(line, share) {
  const lengths = line.slice(1).map((end, segment) => distance(line[segment], end));
  let left = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [segment, length] of lengths.entries()) {
    if (left < length) return between(line[segment], line[segment + 1], left / length);
    left -= length;
  }
  return line.at(-1);
}

/** Return a line's nearest point: on which segment, how far along that, and how far away. */
export function nearestOnLine(line, point) {
  let nearest = { gap: Infinity };
  for (let segment = 0; segment + 1 < line.length; segment++) {
    const [a, b] = [line[segment], line[segment + 1]];
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const along = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.min(Math.max(along, 0), 1);
    const gap = distance(point, between(a, b, share));
    if (gap < nearest.gap) nearest = { segment, share, gap };
  }
  return nearest;
}

/** Test a point by the even-odd rule, so holes and several parts need no special care. */
export function encloses(rings, [x, y]) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [a, b] = [ring[i - 1], ring[i]];
      const crosses = a[1] > y !== b[1] > y;
      if (crosses && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1])) inside = !inside;
    }
  }
  return inside;
}

/** Return those of `features`, earliest first, whose boxes of this size do not overlap. */
export function spacedOut(features, width, height) {
  const kept = [];
  const apart = ({ xy: a }, { xy: b }) =>
    Math.abs(a[0] - b[0]) >= width || Math.abs(a[1] - b[1]) >= height;
  for (const feature of features) {
    if (kept.every((other) => apart(feature, other))) kept.push(feature);
  }
  return kept;
}
