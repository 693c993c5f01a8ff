// Sends the files that are dropped or chosen to the server, then gives each its role.

import { labelOf } from "edit/form.js";
import { editLayers, featuresOf, INPUTS, lockOf, RASTERS, readFile } from "edit/layers.js";
import { attempt, notify } from "edit/notices.js";
import { constants, Refusal, upload } from "edit/server.js";
import { settled } from "edit/sync.js";
import { showLayers } from "edit/terrain.js";
import { byId, html } from "map/dom.js";
import { state, update } from "map/state.js";

const LEAVE_OUT = "-";

export function setUpDrop() {
  byId("add-files").addEventListener("click", () => byId("files").click());
  byId("files").addEventListener("change", ({ target }) => {
    take([...target.files]);
    target.value = "";
  });
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dropping");
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    const holdsFolder = [...event.dataTransfer.items].some(
      (item) => item.webkitGetAsEntry()?.isDirectory,
    );
    if (holdsFolder) notify("A folder cannot be dropped. Drop its files, or a zip of it.", "alarm");
    else take([...event.dataTransfer.files]);
  });
}

function take(files) {
  if (!files.length || byId("roles").open) return;
  update({ tab: "mission" });
  attempt(async () => {
    refuseExcess(files);
    const waiting = notify(
      `Reading ${files.length > 1 ? `${files.length} files` : files[0].name}…`,
      "patient",
    );
    const { found, problems } = await upload(files).finally(() => waiting.remove());
    for (const text of problems) notify(text, "alarm");
    const isFirstTerrain = found.every(isRaster) && found.length === 1 && !holds("terrain");
    const chosen = isFirstTerrain ? [{ ...found[0], role: "terrain" }] : await askRoles(found);
    if (!chosen.length) return;
    editLayers(await withAdded(chosen));
    if (await settled())
      showLayers(
        state.draft.layers.filter(({ role }) => chosen.some((each) => each.role === role)),
      );
  });
}

/**
 * Refuses too many files or bytes before they are sent. The server has the same limits, but a
 * browser shows no answer that comes while it is sending.
 */
function refuseExcess(files) {
  const most = constants.upload;
  if (files.length > most.files)
    throw new Refusal(`At most ${most.files} files are taken at once. Drop a zip of them.`);
  if (files.reduce((sum, { size }) => sum + size, 0) > most.bytes) {
    const mib = (most.bytes / 2 ** 20).toLocaleString("en");
    throw new Refusal(
      `At most ${mib} MiB are taken at once. Name a larger file in a mission file, and serve that.`,
    );
  }
}

function isRaster({ holds }) {
  return holds === "heights";
}

function holds(role) {
  return state.draft.layers.some((layer) => layer.role === role);
}

/** Asks what each file is for. Polygons may be areas or zones, so no role is suggested for them. */
function askRoles(found) {
  const rows = found.map((file) => {
    const roles = [...INPUTS.values()].filter(
      ({ name }) => RASTERS.includes(name) === isRaster(file),
    );
    const role = html(
      "select",
      { required: "", "aria-label": `What ${file.name} is for` },
      html("option", { value: "" }, "Choose…"),
      roles.map(({ name, help }) => html("option", { value: name, title: help }, labelOf(name))),
      html("option", { value: LEAVE_OUT }, "Leave it out"),
    );
    role.value = { heights: "terrain", points: "targets" }[file.holds] ?? "";
    const replaces = html("input", { type: "checkbox" });
    const offer = html(
      "label",
      { class: "note" },
      replaces,
      " Replace what the mission has of these",
    );
    const showOffer = () => (offer.hidden = !holds(role.value));
    role.addEventListener("change", showOffer);
    showOffer();
    const things = file.count === 1 ? file.holds.replace(/s$/, "") : file.holds;
    const what = `${file.count?.toLocaleString("en") ?? ""} ${things}`;
    const element = html(
      "div",
      {},
      html("p", {}, file.name, html("span", { class: "note" }, ` ${what}`)),
      role,
      offer,
    );
    return { element, read: () => ({ ...file, role: role.value, replaces: replaces.checked }) };
  });
  const dialog = byId("roles");
  byId("found").replaceChildren(...rows.map(({ element }) => element));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    const answer = () => (dialog.returnValue ? rows.map(({ read }) => read()) : []);
    dialog.addEventListener(
      "close",
      () => resolve(answer().filter(({ role }) => role !== LEAVE_OUT)),
      { once: true },
    );
  });
}

/**
 * Returns the draft's layers with the `chosen` files added. Where an input takes one file only, a
 * second is merged with the first into a drawn layer.
 */
async function withAdded(chosen) {
  const replaced = chosen.filter(({ replaces }) => replaces).map(({ role }) => role);
  const layers = state.draft.layers.filter(({ role }) => !replaced.includes(role));
  for (const { role, source } of chosen) {
    const at = INPUTS.get(role).repeats ? -1 : layers.findIndex((layer) => layer.role === role);
    const both = [layers[at], { role, source }];
    if (at < 0) {
      layers.push(both[1]);
      continue;
    }
    await Promise.all(both.map(readFile));
    const locked = both.find(lockOf);
    if (locked)
      throw new Refusal(
        `Nothing was added, as ${locked.source} cannot be merged: ${lockOf(locked)}`,
      );
    layers[at] = { role, features: both.flatMap(featuresOf) };
  }
  return layers;
}
