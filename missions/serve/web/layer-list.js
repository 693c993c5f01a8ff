// Lists the terrain and layers, with what the readers say of each and what is still missing.

import { labelOf } from "edit/form.js";
import { editLayers, featuresOf, RASTERS, readingOf } from "edit/layers.js";
import { closeButton, sentence } from "edit/notices.js";
import { showLayers } from "edit/terrain.js";
import { findTool, swatch, takeTool } from "edit/tools.js";
import { byId, html } from "map/dom.js";
import { state, watch } from "map/state.js";

const NEEDS = [
  { roles: RASTERS, text: "terrain" },
  { roles: ["launch", "launch_along"], text: "a launch site" },
  { roles: ["targets", "area", "corridor", "waypoints"], text: "something to photograph" },
];

export function setUpLayerList() {
  watch(["draft", "read", "terrain"], () => {
    byId("inputs").replaceChildren(...state.draft.layers.map(entry), ...listMissing().map(prompt));
  });
}

/** Returns what a mission cannot be planned without, and still lacks. */
export function listMissing() {
  return NEEDS.filter(({ roles }) => !state.draft.layers.some(({ role }) => roles.includes(role)));
}

function prompt({ roles, text }) {
  const tool = findTool(roles[0]);
  const draw = tool && html("button", { class: "link", click: () => takeTool(tool) }, "Draw it");
  return html("li", { class: "missing" }, html("p", {}, `Still needs ${text}`), draw);
}

function entry(layer, at) {
  const { role, source } = layer;
  const isRaster = RASTERS.includes(role);
  const isFirstRaster = layer === state.draft.layers.find((each) => RASTERS.includes(each.role));
  const reading = isRaster ? isFirstRaster && state.terrain : readingOf(layer);
  const features = featuresOf(layer);
  const type = features.find(({ geometry }) => geometry)?.geometry.type.replace("Multi", "");
  const isDownload = isRaster && source === "copernicus";
  const origin = isDownload ? "downloaded for each plan" : (source?.split("/").at(-1) ?? "drawn");
  const count = isRaster
    ? ""
    : reading || !source
      ? ` · ${features.length.toLocaleString("en")}`
      : " · …";
  const remove = () => editLayers(state.draft.layers.toSpliced(at, 1));
  return html(
    "li",
    {},
    isRaster ? html("i", { class: "swatch relief" }) : swatch(role, type ?? "Point"),
    html(
      "div",
      {},
      html(
        "button",
        { class: "link", title: "Show it", click: () => showLayers([layer]) },
        labelOf(role) + count,
      ),
      html("span", { class: "note", title: source ?? "" }, ` ${origin}`),
      reading?.description && html("p", { class: "note" }, sentence(reading.description)),
      reading?.error && html("p", { class: "alarm" }, sentence(reading.error)),
      (reading?.notes ?? []).map((text) => html("p", { class: "caution" }, text)),
    ),
    closeButton(`Remove ${labelOf(role).toLowerCase()}`, remove),
  );
}
