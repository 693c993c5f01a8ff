// Find where a drone is, given a time or a distance along its sortie.

import { between, pointAlong } from "map/geometry.js";

/** Return how many of the ascending `items` have a key of at most `value`. */
export function countUpTo(items, value, key = (item) => item) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function locate(ascending, value) {
  const segment = Math.max(Math.min(countUpTo(ascending, value), ascending.length - 1) - 1, 0);
  const share = (value - ascending[segment]) / (ascending[segment + 1] - ascending[segment]);
  return { segment, share: Math.min(Math.max(share || 0, 0), 1) };
}

function blend(values, { segment, share }) {
  const [a, b] = [values[segment], values[segment + 1]];
  return a === null || b === null ? null : a + (b - a) * share;
}

export function momentOn(sortie, where) {
  const { xy, times_s, along_m, altitudes_m } = sortie.track;
  const at = between(xy[where.segment], xy[where.segment + 1], where.share);
  const altitude_m = blend(altitudes_m, where);
  return {
    sortie,
    segment: where.segment,
    xy: at,
    xyz: [...at, altitude_m],
    time_s: blend(times_s, where),
    along_m: blend(along_m, where),
    altitude_m,
  };
}

export function momentAtTime(sortie, time_s) {
  return momentOn(sortie, locate(sortie.track.times_s, time_s));
}

export function momentAtDistance(sortie, along_m) {
  return momentOn(sortie, locate(sortie.track.along_m, along_m));
}

/** Return the track between two times, as points of x, y and altitude. */
export function stretchOf(sortie, from_s, to_s) {
  const [from, to] = [momentAtTime(sortie, from_s), momentAtTime(sortie, to_s)];
  return [from.xyz, ...sortie.track.xyz.slice(from.segment + 1, to.segment + 1), to.xyz];
}

/**
 * Return the next photo and the camera's bearing on its way there, or null after the last photo.
 * The drone turns for each photo as soon as it has taken the one before.
 */
export function cameraAtTime({ photos }, time_s, yaw_rate) {
  const taken = countUpTo(photos, time_s, (photo) => photo.time_s);
  const [next, last = next] = [photos[taken], photos[taken - 1]];
  if (!next) return null;
  const turn_deg = ((next.bearing_deg - last.bearing_deg + 540) % 360) - 180;
  const turned_deg = yaw_rate ? Math.abs(time_s - last.time_s) * yaw_rate : 180;
  const left_deg = Math.sign(turn_deg) * Math.max(Math.abs(turn_deg) - turned_deg, 0);
  return { next, bearing_deg: next.bearing_deg - left_deg };
}

export function isAirborne(sortie, time_s) {
  return time_s !== null && sortie.start_s <= time_s && time_s <= sortie.end_s;
}

/** Return where the crew is on its way to a sortie's launch site, or null if it is not driving. */
export function crewAtTime({ drive }, time_s) {
  if (!drive || time_s === null || time_s < drive.start_s || time_s >= drive.end_s) return null;
  return pointAlong(drive.line, (time_s - drive.start_s) / (drive.end_s - drive.start_s));
}

export function hasLostLink({ sortie, time_s }) {
  return sortie.lost_link_s.some(([from_s, to_s]) => from_s <= time_s && time_s <= to_s);
}

/** Return the ground's altitude under a moment of a sortie, or null where it is unknown. */
export function groundBelow({ sortie: { profile }, along_m }) {
  return blend(profile.ground_m, locate(profile.along_m, along_m));
}
