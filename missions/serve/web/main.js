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
  // The editor's keys in the state that it shares with the review map.
  update({
    /** The settings and the layers, as draft.py has them. An edit replaces it. */
    draft: opened.draft,
    /** What the server says of the draft, or null until it has the latest. */
    status: opened.status,
    /** What the server has read of each file, by `keyOf` in layers.js. */
    read: new Map(),
    terrain: null,
    tab: "mission",
    /** The tool that draws, or null for the one that selects and moves. */
    tool: null,
    /** The vertices of a shape that is being drawn, and where the pointer is meanwhile. */
    sketch: [],
    pointer: null,
    /** The `layer` and the `index` of the feature that is being edited. */
    picked: null,
    /** That feature's geometry while it is being dragged. */
    dragged: null,
    /** The plans that the server keeps, and that one of them which is on the map. */
    plans: opened.plans,
    shown: null,
    /** The task that is under way. */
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
