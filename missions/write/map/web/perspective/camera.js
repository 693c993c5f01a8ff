// Model pinhole cameras. A point is [x, y, altitude] in metres, over the sheet.

const RADIANS = Math.PI / 180;
const ORBIT_FOV_DEG = 40;
const LEAST_HEIGHT_M = 5;
const PITCH_DEG = { lowest: -89, highest: -3 };
const DISTANCE_M = { least: 30, most: 500_000 };

export function moved(point, direction, by) {
  return point.map((start, axis) => start + direction[axis] * by);
}

export function separation(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

/** Return the unit vectors of a camera that does not roll. */
export function axesOf(bearing_deg, pitch_deg) {
  const [east, north] = [Math.sin(bearing_deg * RADIANS), Math.cos(bearing_deg * RADIANS)];
  const [rise, run] = [Math.sin(pitch_deg * RADIANS), Math.cos(pitch_deg * RADIANS)];
  return {
    right: [north, -east, 0],
    up: [-east * rise, -north * rise, run],
    ahead: [east * run, north * run, rise],
  };
}

/** Return half the width and half the height of a photo's frame, one metre from the lens. */
export function halfFrameOf({ fov_deg }) {
  return fov_deg.map((angle_deg) => Math.tan((angle_deg * RADIANS) / 2));
}

class Camera {
  /** The axis of view passes through the middle of `box`, which is in the canvas's pixels. */
  constructor(eye, axes, focal_px, box, near_m) {
    Object.assign(this, { eye, ...axes, focal_px, near_m });
    this.centre = [box.x + box.width / 2, box.y + box.height / 2];
  }

  /** Return how far a point lies to the right of the lens, above it and ahead of it. */
  offsetsOf(point) {
    const [x, y, z] = [point[0] - this.eye[0], point[1] - this.eye[1], point[2] - this.eye[2]];
    return [this.right, this.up, this.ahead].map((axis) => x * axis[0] + y * axis[1] + z * axis[2]);
  }

  /** Return the pixel that shows a point, or null if the point is behind the lens. */
  pixelOf(point) {
    const [right, up, ahead] = this.offsetsOf(point);
    if (ahead < this.near_m) return null;
    const scale = this.focal_px / ahead;
    return [this.centre[0] + right * scale, this.centre[1] - up * scale];
  }

  /** Return the unit vector from the lens through a pixel. */
  rayThrough([x, y]) {
    const [right, up] = [
      (x - this.centre[0]) / this.focal_px,
      (this.centre[1] - y) / this.focal_px,
    ];
    const ray = moved(moved(this.ahead, this.right, right), this.up, up);
    return ray.map((part) => part / Math.hypot(...ray));
  }
}

/** Return the camera that takes a photo, with the photo's frame as large as fits in `box`. */
export function cameraOfPhoto(photo, box) {
  const [across, upward] = halfFrameOf(photo);
  const focal_px = Math.min(box.width / across, box.height / upward) / 2;
  return new Camera(photo.xyz, axesOf(photo.bearing_deg, photo.pitch_deg), focal_px, box, 1);
}

/** An `Orbit` is the reader's own point of view, which circles round a point on the ground. */
export class Orbit {
  bearing_deg = 0;
  pitch_deg = -35;

  /** Look at `pivot` from far enough away to show all that lies within `radius_m` of it. */
  frame(pivot, radius_m) {
    this.pivot = pivot;
    this.distance_m = radius_m / Math.tan((ORBIT_FOV_DEG * RADIANS) / 2);
  }

  turn(right_deg, up_deg) {
    this.bearing_deg = (this.bearing_deg + right_deg) % 360;
    this.pitch_deg = clamp(this.pitch_deg + up_deg, PITCH_DEG.lowest, PITCH_DEG.highest);
  }

  zoom(factor) {
    this.distance_m = clamp(this.distance_m / factor, DISTANCE_M.least, DISTANCE_M.most);
  }

  /** Slide the pivot over the ground. The steps are shares of its distance from the eye. */
  slide(right, ahead, ground) {
    const level = axesOf(this.bearing_deg, 0);
    const aside = moved(this.pivot, level.right, right * this.distance_m);
    this.pivot = moved(aside, level.ahead, ahead * this.distance_m);
    this.pivot[2] = ground.altitudeAt(this.pivot) ?? this.pivot[2];
  }

  /** Return the camera, which is lifted where it would be underground. */
  cameraIn(box, ground) {
    const axes = axesOf(this.bearing_deg, this.pitch_deg);
    const eye = moved(this.pivot, axes.ahead, -this.distance_m);
    eye[2] = Math.max(eye[2], (ground.altitudeAt(eye) ?? -Infinity) + LEAST_HEIGHT_M);
    const focal_px = Math.min(box.width, box.height) / 2 / Math.tan((ORBIT_FOV_DEG * RADIANS) / 2);
    return new Camera(eye, axes, focal_px, box, Math.max(this.distance_m / 200, 1));
  }
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
