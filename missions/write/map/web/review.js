// Set up the review map on a page that holds controls.html, dock.html and the Leaflet `map`.

import { setUpCard } from "map/card.js";
import { drawLive } from "map/draw-live.js";
import { drawPlan } from "map/draw-plan.js";
import { setUpLegend } from "map/legend.js";
import { addOverlay } from "map/overlay.js";
import { setUpPerspective } from "map/perspective/view.js";
import { setUpPlayer } from "map/player.js";
import { followPointer } from "map/pointer.js";
import { setUpProfile } from "map/profile.js";
import { setUpSummary } from "map/summary.js";
import { setUpView } from "map/view.js";

/** Set up the page, once. It then follows `showPlan`, whether that comes before or after. */
export function setUpReview() {
  setUpCard();
  setUpSummary();
  setUpProfile();
  setUpPlayer();
  setUpLegend();
  setUpView();
  setUpPerspective();
  followPointer();
  addOverlay("plan-canvas", drawPlan, ["sortie", "hidden", "timed", "cover"]);
  addOverlay("live-canvas", drawLive, ["selected", "hovered", "hidden", "time_s"]);
}
