// Starts the page. The scripts are modules, which assets.py joins into one.

import { setUpCard } from "./card.js";
import { drawLive } from "./draw-live.js";
import { drawPlan } from "./draw-plan.js";
import { setUpLegend } from "./legend.js";
import { addOverlay } from "./overlay.js";
import { plan } from "./plan.js";
import { setUpPlayer } from "./player.js";
import { followPointer } from "./pointer.js";
import { setUpProfile } from "./profile.js";
import { setUpSummary } from "./summary.js";
import { setUpView } from "./view.js";

setUpLegend();
setUpCard();
setUpSummary();
if (plan.sorties.length) {
  setUpProfile();
  setUpPlayer();
}
setUpView();
followPointer();

addOverlay("plan-canvas", drawPlan, ["sortie", "hidden", "timed"]);
addOverlay("live-canvas", drawLive, ["selected", "hovered", "hidden", "time_s"]);
