// Draw what lies flat over the 3D view: names, drones, the selection and a photo's frame.

import { shortened } from "map/format.js";
import { pathThrough, spacedOut } from "map/geometry.js";
import { halfFrameOf } from "map/perspective/camera.js";
import { markOf } from "map/perspective/model.js";
import { featuresOf, plan } from "map/plan.js";
import { isShown, shownSorties, state } from "map/state.js";
import { drawMarker, drawMarkers, drawMember, INK, NAME_PX } from "map/symbols.js";
import { crewAtTime, isAirborne, momentAtTime } from "map/track.js";

/** Return those of `features` that are in front of the camera, each with its pixel as `xy`. */
export function projected(features, camera, ground) {
  return features.flatMap((feature) => {
    const point = markOf(feature, ground);
    const xy = point && camera.pixelOf(point);
    return xy ? [{ xy, feature }] : [];
  });
}

export function drawOrbitMarks(pen, camera, ground) {
  const onScreen = (features) => projected(features.filter(Boolean), camera, ground);
  const launches = onScreen(isShown("launch") ? featuresOf("launch") : []);
  drawMarkers(pen, launches, "pad", INK);
  writeNames(pen, launches);
  drawMarkers(pen, onScreen([state.selected]), "halo", INK);
  drawMarkers(pen, onScreen([state.hovered]), "drone", INK, 0.6);

  const flying = shownSorties().filter((sortie) => isAirborne(sortie, state.time_s));
  for (const { xy, feature } of onScreen(flying.map((each) => momentAtTime(each, state.time_s)))) {
    for (const below of onScreen([{ xy: feature.xy }])) {
      pen.stroke(pathThrough([xy, below.xy]), INK, 1, { dash: [3, 3] });
    }
    drawMember(pen, xy, "drone", feature.sortie);
  }
  const crews = shownSorties().map((sortie) => ({ sortie, xy: crewAtTime(sortie, state.time_s) }));
  for (const { xy, feature } of onScreen(crews)) drawMember(pen, xy, "crew", feature.sortie);
}

/** Dim all that lies outside the photo's frame, and mark the targets that the photo is for. */
export function drawPhotoMarks(pen, camera, ground, photo) {
  const [x, y] = camera.centre;
  const [across, upward] = halfFrameOf(photo).map((half) => half * camera.focal_px);
  const frame = new Path2D();
  frame.rect(x - across, y - upward, 2 * across, 2 * upward);
  const surround = new Path2D(frame);
  surround.rect(0, 0, pen.size.x, pen.size.y);
  pen.fill(surround, INK, 0.55);
  pen.stroke(frame, "white", 1.5);
  pen.stroke(new Path2D(`M${x - 8} ${y}h16M${x} ${y - 8}v16`), INK, 1, { opacity: 0.5 });

  const targets = photo.sights.map(({ target }) => target);
  const marks = projected(targets, camera, ground);
  for (const { xy, feature } of marks) {
    drawMarker(pen, xy, "halo", feature === state.selected ? INK : photo.sortie.colour, 0.8);
  }
  writeNames(pen, marks);
}

function writeNames(pen, marks) {
  for (const { xy, feature } of spacedOut(marks, NAME_PX.x, NAME_PX.y)) {
    pen.write(xy, shortened(feature.name), plan.symbols[feature.symbol].colour, { offset: 16 });
  }
}
