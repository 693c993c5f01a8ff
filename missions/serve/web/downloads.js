// Offers the flight files and documents of the plan on show, unless it is out of date.

import { APPS } from "edit/form.js";
import { attempt, notify } from "edit/notices.js";
import { isUpToDate } from "edit/planning.js";
import { ask, constants } from "edit/server.js";
import { byId, html } from "map/dom.js";
import { onChange, state, watch } from "map/state.js";

const USUAL_FORMAT = { ardupilot: "qgc-ardupilot", px4: "qgc-px4", dji: "dji-pilot" };
const DOCUMENTS = {
  briefing: "Briefing",
  map: "Review map",
  kml: "KML",
  gpkg: "GeoPackage",
  plan: "Plan file",
};
const KEEP_URL_MS = 60_000;

export function setUpDownloads() {
  const group = (label, options) =>
    html(
      "optgroup",
      { label },
      options.map(([value, text]) => html("option", { value }, text)),
    );
  byId("output").append(
    group(
      "Flight files, with the briefing",
      constants.formats.map((name) => [name, APPS[name] ?? name]),
    ),
    group("Documents", Object.entries(DOCUMENTS)),
  );
  let suggested = null;
  onChange(["shown"], () => {
    const { export: formats, autopilot } = state.shown.settings;
    const format =
      formats.find((name) => constants.formats.includes(name)) ?? USUAL_FORMAT[autopilot];
    if (format && format !== suggested) byId("output").value = suggested = format;
  });
  watch(["shown", "status", "tab"], () => {
    byId("downloads").hidden = state.tab !== "result";
    byId("download").disabled = !isUpToDate();
  });
  byId("download").addEventListener("click", async () => {
    byId("download").disabled = true;
    await attempt(download);
    byId("download").disabled = !isUpToDate();
  });
}

async function download() {
  const response = await ask("export", {
    number: state.shown.number,
    output: byId("output").value,
  });
  for (const caution of JSON.parse(response.headers.get("X-Cautions"))) notify(caution);
  const href = URL.createObjectURL(await response.blob());
  html("a", { href, download: response.headers.get("X-File-Name") }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
}
