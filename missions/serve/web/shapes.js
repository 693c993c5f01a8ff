// Places GeoJSON geometries on the screen, and moves and reshapes them.

import { distance, encloses, nearestOnLine } from "map/geometry.js";

const MERCATOR = L.Projection.SphericalMercator;
const WORLD_M = 2 * Math.PI * MERCATOR.R;
const DEGREE_DIGITS = 7;
const projected = new WeakMap();

/** Returns a geometry's `points`, `lines` and `rings` in Web Mercator, which no zoom changes. */
export function partsOf(geometry) {
  if (!projected.has(geometry)) {
    const parts = { points: [], lines: [], rings: [] };
    for (const { kind, positions } of listRuns(geometry)) {
      const xy = positions.map(([lon, lat]) => Object.values(MERCATOR.project({ lat, lng: lon })));
      if (kind === "points") parts.points.push(...xy);
      else parts[kind].push(xy);
    }
    projected.set(geometry, parts);
  }
  return projected.get(geometry);
}

/** A `Screen` maps Web Mercator to pixels in the present view, with the centre at `middle`. */
export class Screen {
  constructor(middle = Object.values(map.getSize().divideBy(2))) {
    const centre = MERCATOR.project(map.containerPointToLatLng(map.getSize().divideBy(2)));
    const scale = map.options.crs.scale(map.getZoom()) / WORLD_M;
    /** Of the copies of the world, the one that is nearest the middle is drawn. */
    const shift = ([x]) => centre.x + WORLD_M * Math.round((x - centre.x) / WORLD_M);
    const place = ([x, y], west) => [
      middle[0] + (x - west) * scale,
      middle[1] - (y - centre.y) * scale,
    ];
    this.point = (xy) => place(xy, shift(xy));
    this.line = (line) => line.map((xy) => place(xy, shift(line[0])));
    this.pixelsPerMetre = scale * Math.cosh(centre.y / MERCATOR.R);
  }

  /** Returns how many pixels `pixel` is from a geometry's points, and from its edges. */
  measure(geometry, pixel) {
    const { points, lines, rings } = partsOf(geometry);
    let [point, edge] = [Infinity, Infinity];
    for (const xy of points) point = Math.min(point, distance(this.point(xy), pixel));
    for (const line of [...lines, ...rings]) {
      edge = Math.min(edge, nearestOnLine(this.line(line), pixel).gap);
    }
    return { point, edge, isInside: encloses(rings.map(this.line), pixel) };
  }

  /** Returns a shape's vertices, and the middles of its edges, where a drag adds one. */
  handles(geometry) {
    const { lines, rings } = partsOf(geometry);
    const taken = { lines: 0, rings: 0 };
    return listRuns(geometry).flatMap(({ kind }, run) => {
      if (kind === "points") return [];
      const line = this.line({ lines, rings }[kind][taken[kind]++]);
      const corners = (kind === "rings" ? line.slice(0, -1) : line).map((xy, at) => ({
        xy,
        run,
        at,
      }));
      const middles = line.slice(1).flatMap((xy, before) => {
        const middle = xy.map((value, axis) => (value + line[before][axis]) / 2);
        return distance(xy, line[before]) > 36
          ? [{ xy: middle, run, at: before + 1, isNew: true }]
          : [];
      });
      return [...corners, ...middles];
    });
  }
}

export function toLonLat(pixel) {
  const { lng, lat } = map.containerPointToLatLng(pixel);
  return [lng, lat];
}

/** Returns a GeoJSON geometry through `positions`. `type` is Point, LineString or Polygon. */
export function makeGeometry(type, positions) {
  const coordinates = {
    Point: positions[0],
    LineString: positions,
    Polygon: [[...positions, positions[0]]],
  };
  return reshape({ type, coordinates: coordinates[type] }, () => {});
}

export function translate(geometry, [east, north]) {
  return reshape(geometry, (runs) => {
    for (const position of runs.flatMap(({ positions }) => positions)) {
      position[0] += east;
      position[1] += north;
    }
  });
}

/** Puts a handle's vertex at `lonlat`, or with null removes it if the shape can spare it. */
export function moveVertex(geometry, { run, at, isNew }, lonlat) {
  return reshape(geometry, (runs) => {
    const { kind, positions } = runs[run];
    const turns = lonlat && Math.round((lonlat[0] - positions[0][0]) / 360);
    if (kind === "rings") positions.pop();
    if (lonlat) positions.splice(at, isNew ? 0 : 1, [lonlat[0] - 360 * turns, lonlat[1]]);
    else if (positions.length > (kind === "rings" ? 3 : 2)) positions.splice(at, 1);
    if (kind === "rings") positions.push([...positions[0]]);
  });
}

export function listPositions(geometry) {
  return listRuns(geometry).flatMap(({ positions }) => positions);
}

/** Returns a copy that `change` has changed, rounded, with its west end within 180 degrees. */
function reshape(geometry, change) {
  const copy = JSON.parse(JSON.stringify(geometry));
  change(listRuns(copy));
  const positions = listPositions(copy);
  const west = positions.reduce((least, [lon]) => Math.min(least, lon), Infinity);
  const turns = Math.floor((west + 180) / 360);
  for (const position of positions) {
    position[0] = Number((position[0] - 360 * turns).toFixed(DEGREE_DIGITS));
    position[1] = Number(position[1].toFixed(DEGREE_DIGITS));
  }
  return copy;
}

/** Returns each list of positions in a geometry, with the kind of part that it is. */
function listRuns({ type, coordinates, geometries }) {
  if (geometries) return geometries.flatMap(listRuns);
  const [kind, lists] = {
    Point: ["points", [[coordinates]]],
    MultiPoint: ["points", [coordinates]],
    LineString: ["lines", [coordinates]],
    MultiLineString: ["lines", coordinates],
    Polygon: ["rings", coordinates],
    MultiPolygon: ["rings", coordinates.flat()],
  }[type];
  return lists.map((positions) => ({ kind, positions }));
}
