// Lays out the settings as form.py describes them. An empty field takes the default that it shows.

import { changeSetting } from "edit/layers.js";
import { closeButton, sentence } from "edit/notices.js";
import { constants } from "edit/server.js";
import { byId, html } from "map/dom.js";
import { state, watch } from "map/state.js";

/** `APPS` names the app that loads each flight format. */
export const APPS = {
  "qgc-ardupilot": "QGroundControl, ArduPilot",
  "qgc-px4": "QGroundControl, PX4",
  waypoints: "Mission Planner",
  "dji-pilot": "DJI Pilot 2",
  "dji-fly": "DJI Fly",
  litchi: "Litchi",
};
const LABELS = {
  no_fly: "No-fly zones",
  keep_in: "Keep-in",
  launch: "Launch sites",
  area: "Areas",
  corridor: "Corridors",
  preset: "Drone model",
  export: "Flight app",
  range: "Camera range",
  no_fly_crs: "No-fly CRS",
  no_fly_radius: "No-fly radius",
  priority: "Priority column",
  needs: "Needs column",
};
const UNITS = {
  N: "",
  K: "",
  NAME: "",
  TEXT: "",
  TIME: "",
  ZONE: "",
  CRS: "",
  COLUMN: "",
  DEG: "°",
  "DEG/S": "°/s",
  "M/S2": "m/s²",
  "M/S,DEG": "m/s, from °",
};

export function setUpForm() {
  const { first, settings } = constants.form;
  const controls = settings.map((field) =>
    makeControl(field, (value) => changeSetting(field.name, value)),
  );
  const isFirst = ({ field }) => first.includes(field.name);
  const rank = ({ field }) => first.indexOf(field.name);
  byId("first-settings").append(
    ...controls
      .filter(isFirst)
      .sort((a, b) => rank(a) - rank(b))
      .map(({ element }) => element),
  );
  const groups = Map.groupBy(
    controls.filter((control) => !isFirst(control)),
    ({ field }) => field.group,
  );
  for (const [group, members] of groups) {
    byId("more-settings").append(
      html(
        "details",
        {},
        html("summary", {}, group),
        members.map(({ element }) => element),
      ),
    );
  }
  const fleet = html("div");
  byId("more-settings").append(html("details", {}, html("summary", {}, "A mixed fleet"), fleet));

  let shownFleet = null;
  watch(["draft", "status"], () => {
    const { draft, status } = state;
    for (const { field, show } of controls) show(draft.settings[field.name], status);
    for (const group of [
      byId("more-settings"),
      ...byId("more-settings").querySelectorAll("details"),
    ]) {
      group.firstChild.dataset.given = group.querySelectorAll(".given").length || "";
      if (group.querySelector("[aria-invalid=true]")) group.open = true;
    }
    const entries = draft.settings.fleet;
    const isInUse =
      fleet.contains(document.activeElement) && entries?.length === shownFleet?.length;
    if (entries !== shownFleet && !isInUse) fillFleet(fleet, entries);
    shownFleet = entries;
  });
}

export function labelOf(name) {
  if (name in LABELS) return LABELS[name];
  const words = name.replaceAll("_", " ").replace(/\b(gsd|crs)\b/, (word) => word.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

/** Returns a setting's value as it would be typed after its flag. */
export function spell(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number") return String(Number(value.toPrecision(10)));
  return typeof value === "object" ? Object.values(value).map(spell).join(", ") : String(value);
}

/** Builds a setting's control. `take` is given each new value, and undefined for the default. */
function makeControl(field, take) {
  const { input, put } = makeInput(field, take);
  const unit = field.choices.length
    ? ""
    : (UNITS[field.unit] ?? field.unit.toLowerCase().replaceAll("|", " or "));
  const complaint = html("p", { class: "alarm", role: "alert", hidden: "" });
  const name = html(
    "span",
    { title: field.flag },
    field.label ?? labelOf(field.name),
    unit && html("small", {}, ` ${unit}`),
  );
  const element = html(
    "div",
    { class: "setting" },
    html(input.matches("div") ? "div" : "label", {}, name, input),
    html("p", { class: "note" }, field.help),
    complaint,
  );
  const named = new RegExp(`${field.flag}(?![\\w-])`);
  function show(value, status) {
    element.classList.toggle("given", value !== undefined);
    const hasOwnRule = /by default/i.test(field.help) && !field.choices.length;
    const fallback =
      value === undefined && status?.resolved ? status.resolved[field.name] : field.default;
    if (status !== null || value !== undefined) put(value, hasOwnRule ? "" : spell(fallback));
    if (!status) return;
    const isAtFault = value !== undefined && named.test(status.problem ?? "");
    input.setAttribute("aria-invalid", isAtFault);
    Object.assign(complaint, {
      hidden: !isAtFault,
      textContent: isAtFault ? sentence(status.problem) : "",
    });
  }
  return { field, element, show };
}

function makeInput(field, take) {
  const { name, choices } = field;
  if (field.is_switch) {
    const input = html("input", {
      type: "checkbox",
      name,
      change: () => take(input.checked || undefined),
    });
    return { input, put: (value) => (input.checked = Boolean(value)) };
  }
  if (choices.length && field.is_list) return makeChecklist(field, take);
  if (choices.length) {
    const input = html("select", { name, change: () => take(input.value || undefined) });
    const put = (value = "", fallback = "") => {
      const options = [...new Set([...choices, value])]
        .filter(Boolean)
        .map((word) => html("option", {}, String(word)));
      input.replaceChildren(
        html("option", { value: "" }, fallback ? `${fallback} (default)` : "none"),
        ...options,
      );
      input.value = value;
    };
    return { input, put };
  }
  // A zone's name may hold a comma, so a list has a line for each entry.
  const hasLines = field.is_list && name !== "sensors";
  const change = () => take(parse(input.value.trim(), field, hasLines));
  const input = hasLines
    ? html("textarea", { name, rows: 2, change })
    : html("input", { type: "text", name, autocomplete: "off", change });
  let last;
  const put = (value, fallback) => {
    input.placeholder = fallback;
    if (value !== last) input.value = hasLines ? [value ?? []].flat().join("\n") : spell(value);
    last = value;
  };
  return { input, put };
}

/** Builds tick boxes whose values keep the order ticked, as the first format sets the autopilot. */
function makeChecklist({ name, choices }, take) {
  let ticked = [];
  // Documents need not be asked for beforehand, since Download offers them all.
  const offered = name === "export" ? constants.formats : choices;
  const boxes = offered.map((value) => {
    const change = ({ target }) => {
      const chosen = [
        ...ticked.filter((word) => word !== value),
        ...(target.checked ? [value] : []),
      ];
      take(chosen.length ? chosen : undefined);
    };
    return html("input", { type: "checkbox", name, value, change });
  });
  const put = (value) => {
    ticked = spell(value)
      .toLowerCase()
      .split(/[,\s]+/)
      .filter(Boolean);
    for (const box of boxes) box.checked = ticked.includes(box.value);
  };
  return {
    input: html(
      "div",
      { class: "ticks" },
      boxes.map((box) => html("label", {}, box, APPS[box.value] ?? box.value)),
    ),
    put,
  };
}

function parse(text, { is_number }, hasLines) {
  if (!text) return undefined;
  if (hasLines) return text.split(/\s*\n\s*/);
  return is_number && /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}

function fillFleet(container, given) {
  const present = () => [state.draft.settings.fleet ?? []].flat();
  const replace = (at, count, ...entries) => {
    const fleet = present().toSpliced(at, count, ...entries);
    changeSetting("fleet", fleet.length ? fleet : undefined);
  };
  const cards = [given ?? []].flat().map((entry, at) => {
    const rows = constants.form.fleet.map((field) => {
      const spellings = [field.name, field.flag.slice(2)];
      const control = makeControl({ ...field, default: null }, (value) => {
        const others = Object.entries(present()[at]).filter(([key]) => !spellings.includes(key));
        replace(
          at,
          1,
          Object.fromEntries(value === undefined ? others : [...others, [field.name, value]]),
        );
      });
      control.show(spellings.map((key) => entry[key]).find((value) => value !== undefined));
      return control.element;
    });
    const title = html(
      "h3",
      {},
      `Kind ${at + 1}`,
      closeButton("Remove this kind", () => replace(at, 1)),
    );
    return html("div", { class: "kind" }, title, rows);
  });
  container.replaceChildren(
    html(
      "p",
      { class: "note" },
      "Drones that differ. What a kind leaves empty comes from the settings above.",
    ),
    ...cards,
    html(
      "button",
      { class: "plain", click: () => replace(present().length, 0, {}) },
      "Add a kind of drone",
    ),
  );
}
