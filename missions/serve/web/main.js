// Starts the page: the review map, with the editor's parts on top of it.

import { setUpCompare } from "edit/compare.js";
import { setUpDownloads } from "edit/downloads.js";
import { setUpDragging } from "edit/dragging.js";
import { setUpDrawing } from "edit/drawing.js";
import { setUpDrop } from "edit/drop.js";
import { setUpForm } from "edit/form.js";
import { setUpHistory } from "edit/history.js";
import { setUpInspector } from "edit/inspector.js";
import { setUpLayerList } from "edit/layer-list.js";
import { setUpLayers } from "edit/layers.js";
import { attempt, notify } from "edit/notices.js";
import { setUpPlanning } from "edit/planning.js";
import { call } from "edit/server.js";
import { setUpSync } from "edit/sync.js";
import { setUpTabs } from "edit/tabs.js";
import { setUpTerrain } from "edit/terrain.js";
import { setUpTools } from "edit/tools.js";
import { setUpReview } from "map/review.js";
import { update } from "map/state.js";

window.map = L.map("map", {
  center: [25, 0],
  zoom: 2,
  minZoom: 1,
  maxZoom: 21,
  zoomControl: false,
  zoomSnap: 0,
  zoomDelta: 0.75,
  wheelPxPerZoomLevel: 40,
  doubleClickZoom: false,
});

attempt(async () => {
  const opened = await call("open");
  // The editor adds these keys to the state that it shares with the review map.
  update({
    /** `draft` has the settings and the layers, as in draft.py. An edit replaces it. */
    draft: opened.draft,
    /** `status` is what the server says of the draft, or null until it has the latest. */
    status: opened.status,
    /** `read` has what the server has read of each file, by `keyOf` in layers.js. */
    read: new Map(),
    terrain: null,
    tab: "mission",
    /** `tool` is the drawing tool in hand, or null for selecting and moving. */
    tool: null,
    /** `sketch` has the vertices of the shape being drawn, and `pointer` the place of the next. */
    sketch: [],
    pointer: null,
    /** `picked` has the `layer` and the `index` of the feature that is being edited. */
    picked: null,
    /** `dragged` is the picked feature's geometry while it is being dragged. */
    dragged: null,
    /** `plans` lists the plans that the server keeps, and `shown` is the one on the map. */
    plans: opened.plans,
    shown: null,
    /** `job` is the server's task that is under way. */
    job: null,
  });
  setUpReview();
  setUpTabs();
  setUpSync(opened);
  setUpHistory(opened);
  setUpLayers();
  setUpTerrain();
  setUpDrawing();
  setUpTools();
  setUpDragging();
  setUpInspector();
  setUpLayerList();
  setUpDrop();
  setUpForm();
  setUpCompare();
  setUpDownloads();
  setUpPlanning(opened);
  for (const text of opened.notices) notify(text);
});
