// Draw a sortie's height profile as SVG.

import { svg } from "map/dom.js";
import { figure, kilometres, metres, ticks } from "map/format.js";
import { momentAtTime } from "map/track.js";

const INSET = { left: 46, right: 14, top: 8, bottom: 20 };
const LEAST_DOT_SPACING_PX = 7;

export class Chart {
  constructor(sortie, width, height) {
    const { track, profile } = sortie;
    const heights = [...track.altitudes_m, ...profile.ground_m, ...profile.ceiling_m];
    const known = heights.filter((height_m) => height_m !== null);
    const [lowest, highest] = [Math.min, Math.max].map((pick) =>
      known.reduce((a, b) => pick(a, b)),
    );
    const air_m = Math.max(highest - lowest, 10) * 0.06;
    this.sortie = sortie;
    this.length_m = Math.max(track.along_m.at(-1), 1);
    [this.low_m, this.high_m] = [lowest - 2 * air_m, highest + air_m];
    [this.left, this.right] = [INSET.left, width - INSET.right];
    [this.top, this.bottom] = [INSET.top, height - INSET.bottom];
  }

  x(along_m) {
    return this.left + (along_m / this.length_m) * (this.right - this.left);
  }

  y(altitude_m) {
    const share = (altitude_m - this.low_m) / (this.high_m - this.low_m);
    return this.bottom - share * (this.bottom - this.top);
  }

  distanceAt(x) {
    return ((x - this.left) / (this.right - this.left)) * this.length_m;
  }

  elements() {
    const { track, profile, stops, passingPhotos, lost_link_s } = this.sortie;
    const { along_m, ground_m, surface_m, floor_m, ceiling_m } = profile;
    const base_m = along_m.map(() => this.low_m);
    return [
      ...this.axes(),
      this.band("allowed", along_m, floor_m, ceiling_m),
      ...lost_link_s.map((times) => this.lostLink(times)),
      ...(surface_m ? [this.band("surface", along_m, base_m, surface_m)] : []),
      this.band("ground", along_m, base_m, ground_m),
      this.line("floor", along_m, floor_m),
      this.line("ceiling", along_m, ceiling_m),
      this.line("path", track.along_m, track.altitudes_m),
      ...this.spacedOut(passingPhotos).map((photo) => this.dot("passing", photo, 2.2)),
      ...stops.map(({ photos }) => this.dot("stop", photos[0], stops.length > 80 ? 2 : 3.5)),
    ];
  }

  /** Return those of `photos` whose dots would not touch the last one's. */
  spacedOut(photos) {
    let last = -Infinity;
    return photos.filter(({ time_s }) => {
      const x = this.x(momentAtTime(this.sortie, time_s).along_m);
      if (x - last < LEAST_DOT_SPACING_PX) return false;
      last = x;
      return true;
    });
  }

  dot(name, { time_s }, r) {
    const { along_m, altitude_m } = momentAtTime(this.sortie, time_s);
    return svg("circle", { class: name, cx: this.x(along_m), cy: this.y(altitude_m), r });
  }

  cursor(name, { along_m, altitude_m }) {
    const x = this.x(along_m);
    return svg(
      "g",
      { class: name },
      svg("line", { x1: x, x2: x, y1: this.top, y2: this.bottom }),
      svg("circle", { cx: x, cy: this.y(altitude_m), r: 5 }),
    );
  }

  axes() {
    const levels = ticks(this.low_m, this.high_m, (this.bottom - this.top) / 26);
    const marks = ticks(0, this.length_m, (this.right - this.left) / 80);
    const length = this.length_m > 2000 ? kilometres : metres;
    return [
      ...levels.flatMap((level_m) => {
        const y = this.y(level_m);
        return [
          svg("line", { class: "grid", x1: this.left, x2: this.right, y1: y, y2: y }),
          svg("text", { class: "level", x: this.left - 8, y }, figure(level_m)),
        ];
      }),
      ...marks.map((at_m) => svg("text", { x: this.x(at_m), y: this.bottom + 15 }, length(at_m))),
    ];
  }

  lostLink(times) {
    const [from, to] = times.map((time_s) => this.x(momentAtTime(this.sortie, time_s).along_m));
    const [width, height] = [Math.max(to - from, 2), this.bottom - this.top];
    return svg("rect", { class: "lost", x: from, y: this.top, width, height });
  }

  line(name, along_m, heights_m) {
    const pieces = knownRuns(heights_m).map((run) => `M${this.points(run, along_m, heights_m)}`);
    return svg("path", { class: name, d: pieces.join("") });
  }

  band(name, along_m, lows_m, highs_m) {
    const pieces = knownRuns(lows_m, highs_m).map((run) => {
      const top = this.points(run, along_m, highs_m);
      return `M${top} ${this.points(run.reverse(), along_m, lows_m)}Z`;
    });
    return svg("path", { class: name, d: pieces.join("") });
  }

  points(indices, along_m, heights_m) {
    const point = (i) => `${this.x(along_m[i]).toFixed(1)},${this.y(heights_m[i]).toFixed(1)}`;
    return indices.map(point).join(" ");
  }
}

/** Return the runs of indices at which every series is known. Unknown ground is a break. */
function knownRuns(...series) {
  const runs = [[]];
  for (const index of series[0].keys()) {
    if (series.every((values) => values[index] !== null)) runs.at(-1).push(index);
    else runs.push([]);
  }
  return runs.filter((run) => run.length > 1);
}
