// Reads and edits the draft's layers. A file becomes a drawn copy when it is first edited.

import { edit } from "edit/history.js";
import { notify } from "edit/notices.js";
import { call, constants } from "edit/server.js";
import { state, update, watch } from "map/state.js";

export const INPUTS = new Map(constants.form.inputs.map((input) => [input.name, input]));
export const RASTERS = ["terrain", "surface"];

const FIRST_WIDTH_M = 50;
const READING = constants.form.reading;
const requests = new Map();

export function setUpLayers() {
  // A new plan brings news of files that have changed on the disk, as a new status does.
  watch(["status", "shown"], () => {
    if (state.status) for (const layer of state.draft.layers) readFile(layer);
  });
}

/** Returns what the server has read of a layer's file: its features and notes, or an error. */
export function readingOf(layer) {
  return layer.source && state.read.get(keyOf(layer));
}

export function featuresOf(layer) {
  return layer.features ?? readingOf(layer)?.features ?? [];
}

export function pickedFeature() {
  const { picked, draft } = state;
  return (
    picked && draft.layers[picked.layer] && featuresOf(draft.layers[picked.layer])[picked.index]
  );
}

/** Tells whether the picked feature is a new obstacle with no height, which a plan would refuse. */
export function awaitsHeight() {
  const { picked, draft } = state;
  const layer = picked && draft.layers[picked.layer];
  if (layer?.role !== "obstacles" || !layer.features || draft.settings.obstacle_height) return false;
  return Object.keys(pickedFeature()?.properties ?? {}).every((column) => column === "name");
}

/** Returns why a layer cannot be edited, if it cannot. */
export function lockOf(layer) {
  if (layer.features) return null;
  const reading = readingOf(layer);
  return reading ? (reading.error ?? reading.locked) : "It is still being read.";
}

/** Returns a key that changes with the terrain or with the way that files are read. */
export function terrainKey({ layers, settings } = state.draft) {
  const rasters = layers.filter(({ role }) => RASTERS.includes(role));
  return JSON.stringify([rasters, READING.map((name) => settings[name])]);
}

/** Has the server read a layer's file, unless it has done so since the file last changed. */
export function readFile(layer) {
  const { role, source } = layer;
  if (!source || RASTERS.includes(role)) return null;
  const [key, stamp] = [keyOf(layer), state.status?.stamps[source]];
  const last = requests.get(key);
  // A file that is about to be added has no stamp yet, so it takes the first that it is given.
  if (last && (last.stamp ??= stamp) === (stamp ?? last.stamp)) return last.done;
  const keep = (reading) => {
    if (requests.get(key) !== request) return;
    if (reading.isOutage) requests.delete(key);
    const isStale = last && state.draft.layers[state.picked?.layer]?.source === source;
    update({ read: new Map(state.read).set(key, reading), ...(isStale && { picked: null }) });
  };
  const failed = ({ message, status }) => ({ error: message, isOutage: !status });
  const request = { stamp, done: call("layer", { role, source }).catch(failed).then(keep) };
  requests.set(key, request);
  return request.done;
}

/** Adds a drawn feature. `otherChanges` turns its `layer` and `index` into changes of state. */
export function addFeature(role, geometry, otherChanges) {
  const layers = [...state.draft.layers];
  let at = layers.findLastIndex((layer) => layer.role === role);
  // A file of zones or sites can stay as it is, beside a drawn layer.
  if (at < 0 || (INPUTS.get(role).repeats && layers[at].source)) {
    at = layers.push({ role, features: [] }) - 1;
  }
  if (refuses(layers[at])) return;
  const others = featuresOf(layers[at]);
  const feature = { properties: describeNew(role, others), geometry };
  layers[at] = { role, features: [...others, feature] };
  editLayers(layers, otherChanges({ layer: at, index: others.length }));
}

/** Changes the picked feature, or with null deletes it. */
export function changePicked(changes) {
  const { layer: at, index } = state.picked;
  const layer = state.draft.layers[at];
  if (refuses(layer)) return;
  const replacement = changes ? [{ ...pickedFeature(), ...changes }] : [];
  const features = featuresOf(layer).toSpliced(index, 1, ...replacement);
  const remaining = features.length ? [{ role: layer.role, features }] : [];
  editLayers(state.draft.layers.toSpliced(at, 1, ...remaining), changes ? {} : { picked: null });
}

/** Replaces the draft's layers. The width is set while there is a corridor, and dropped if not. */
export function editLayers(layers, otherChanges = { picked: null }) {
  const { width, ...settings } = state.draft.settings;
  if (layers.some(({ role }) => role === "corridor")) {
    settings.width = width ?? FIRST_WIDTH_M;
    if (!width) notify(`Corridors are ${FIRST_WIDTH_M} m wide until you set their Width.`, "brief");
  }
  edit({ settings, layers }, otherChanges);
}

/** Sets a setting, or with undefined gives it its default. */
export function changeSetting(name, value) {
  const settings = { ...state.draft.settings, [name]: value };
  if (value === undefined) delete settings[name];
  edit({ ...state.draft, settings });
}

export function nameOf({ properties }) {
  const column = findColumn(properties, state.draft.settings.id_column, "id", "name");
  return String(properties?.[column] ?? "");
}

function keyOf({ role, source }) {
  return JSON.stringify([role, source, terrainKey()]);
}

/** Tells whether a layer is locked, and if so tells the user why. */
function refuses(layer) {
  const lock = lockOf(layer);
  if (lock) notify(`${layer.source}: ${lock}`);
  return Boolean(lock);
}

function findColumn(properties, ...wanted) {
  const columns = Object.keys(properties ?? {});
  const find = (name) => columns.find((column) => column.toLowerCase() === name?.toLowerCase());
  return wanted.map(find).find(Boolean);
}

/** Returns the attributes that a new feature needs beside the `others` of its layer. */
function describeNew(role, others) {
  const { id_column, priority } = state.draft.settings;
  const [model, properties] = [others[0]?.properties, {}];
  if (role === "targets") {
    // Targets that have no ids go by their numbers, and so does one that joins them.
    const column = model ? findColumn(model, id_column, "id", "name") : (id_column ?? "id");
    const taken = new Set(others.map((other) => other.properties?.[column]));
    let number = others.length + 1;
    while (taken.has(`T${number}`)) number++;
    if (column) properties[column] = `T${number}`;
  }
  if (priority && ["targets", "area", "corridor"].includes(role)) {
    properties[findColumn(model, priority) ?? priority] = 1;
  }
  return properties;
}
