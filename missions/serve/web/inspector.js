// Shows a card with the picked feature's position and attributes, which can be typed over.

import { labelOf } from "edit/form.js";
import { changePicked, changeSetting, lockOf, nameOf, pickedFeature } from "edit/layers.js";
import { attempt, closeButton } from "edit/notices.js";
import { call } from "edit/server.js";
import { makeGeometry } from "edit/shapes.js";
import { byId, html } from "map/dom.js";
import { onChange, state, update } from "map/state.js";

/** The readers look for these columns, so the card offers them even where a feature lacks them. */
const USUAL_COLUMNS = {
  targets: [],
  obstacles: ["name", "height", "radius"],
  waypoints: ["name", "height"],
  viewpoints: ["name", "height"],
};
const PLACEHOLDERS = { height: "m above the ground", radius: "m" };

export function setUpInspector() {
  let last = null;
  onChange(["picked", "draft", "read", "tab", "dragged"], () => {
    const feature = state.tab === "mission" && pickedFeature();
    const card = byId("inspector");
    card.hidden = !feature || Boolean(state.dragged);
    // A card that is being typed in is left alone, or it would lose the caret.
    const isInUse = last === state.picked && card.contains(document.activeElement);
    if (card.hidden || (isInUse && !state.dragged)) return;
    last = state.picked;
    fill(card, feature);
  });
}

function fill(card, feature) {
  const layer = state.draft.layers[state.picked.layer];
  const lock = lockOf(layer);
  const given = Object.keys(feature.properties ?? {});
  const isGiven = (usual) => given.some((column) => column.toLowerCase().startsWith(usual));
  const usual = lock
    ? []
    : (USUAL_COLUMNS[layer.role] ?? ["name"]).filter((column) => !isGiven(column));
  const rows = html(
    "fieldset",
    lock ? { disabled: "" } : {},
    feature.geometry?.type === "Point" && positionRow(feature),
    layer.role === "corridor" && widthRow(),
    [...given, ...usual].map((column) => attributeRow(column, feature.properties?.[column])),
  );
  const add = ({ target }) => {
    if (target.value.trim()) rows.append(attributeRow(target.value.trim()));
    target.value = "";
    rows.lastChild?.querySelector("input").focus();
  };
  card.replaceChildren(
    html(
      "header",
      {},
      html("p", { class: "note" }, labelOf(layer.role)),
      html("h2", {}, nameOf(feature) || `Number ${state.picked.index + 1}`),
      closeButton("Close", () => update({ picked: null })),
    ),
    rows,
    lock
      ? html("p", { class: "note" }, lock)
      : html(
          "p",
          { class: "row" },
          html("input", {
            type: "text",
            placeholder: "Add a column",
            "aria-label": "Add a column",
            change: add,
          }),
          html("button", { class: "plain", click: () => changePicked(null) }, "Delete"),
        ),
  );
  // An obstacle cannot be planned round until it has a height.
  if (layer.role === "obstacles" && !given.length) card.querySelector("[name=height]")?.focus();
}

/** Builds a labelled field. `take` is called only while the row's own feature is still picked. */
function row(label, value, take) {
  const { picked } = state;
  const change = ({ target }) => state.picked === picked && take(target.value.trim());
  const input = html("input", {
    type: "text",
    name: label,
    value,
    placeholder: PLACEHOLDERS[label] ?? "",
    change,
  });
  return html("label", {}, html("span", {}, label), input);
}

function positionRow({
  geometry: {
    coordinates: [lon, lat],
  },
}) {
  const { picked } = state;
  return row("position", `${lat.toFixed(6)}, ${lon.toFixed(6)}`, (text) =>
    attempt(async () => {
      const { lonlat } = await call("position", { text });
      if (state.picked === picked) changePicked({ geometry: makeGeometry("Point", [lonlat]) });
    }),
  );
}

function widthRow() {
  return row("width of all, m", state.draft.settings.width ?? "", (text) =>
    changeSetting("width", typed(text)),
  );
}

function attributeRow(column, value) {
  const isPlain = typeof value !== "object" || value === null;
  const element = row(column, isPlain ? (value ?? "") : JSON.stringify(value), (text) => {
    const properties = { ...pickedFeature().properties, [column]: typed(text) };
    if (!text) delete properties[column];
    // The server's reading of the radius no longer holds.
    changePicked(
      /radius|buffer/i.test(column) ? { properties, radius_m: undefined } : { properties },
    );
  });
  element.lastChild.readOnly = !isPlain;
  return element;
}

/** Returns a number if nothing would be lost by that, so that 007 stays text. */
function typed(text) {
  if (!text) return undefined;
  return String(Number(text)) === text && Number.isFinite(Number(text)) ? Number(text) : text;
}
