// Sets two plans side by side: how their requests differ, and how their figures do.

import { labelOf, spell } from "edit/form.js";
import { edit } from "edit/history.js";
import { attempt } from "edit/notices.js";
import { call } from "edit/server.js";
import { byId, html } from "map/dom.js";
import { onChange, state, watch } from "map/state.js";

/** A figure has its `key` in a plan's summary. `better` is the sign of a change for the better. */
const FIGURES = [
  { label: "Drones flying", key: "drones" },
  { label: "Targets seen", key: "seen", better: 1 },
  { label: "Area covered", key: "area_share", unit: "%", per: 0.01, better: 1 },
  { label: "Last landing", key: "makespan_s", unit: "min", per: 60, better: -1 },
  { label: "In the air", key: "total_s", unit: "min", per: 60, better: -1 },
  { label: "Mean first sight", key: "mean_first_seen_s", unit: "min", per: 60, better: -1 },
  { label: "Distance", key: "distance_m", unit: "km", per: 1000, better: -1 },
  { label: "Sorties", key: "sorties" },
  { label: "Photos", key: "photos" },
  { label: "Least clearance", key: "lowest_clearance_m", unit: "m", per: 1 },
  { label: "Warnings", key: "warnings", better: -1 },
];
const PLACES = {
  launch: "Launch sites",
  area: "Areas",
  no_fly: "No-fly zones",
  obstacle: "Obstacles",
  airspace: "Airspace zones",
  waypoint: "Waypoints",
};

/** `chosen` has the two plans' numbers. A new plan takes the right, and the last moves left. */
let chosen = [];

export function setUpCompare() {
  const chooseLatest = () => (chosen = state.plans.slice(-2).map(({ number }) => number));
  onChange(["plans"], chooseLatest);
  chooseLatest();
  watch(["plans", "status"], fill);
}

function fill() {
  const pair = chosen.map((wanted) => state.plans.find(({ number }) => number === wanted));
  if (pair.length < 2) {
    const advice =
      "Change something, such as the number of drones, and press Plan again. The two plans are then set side by side here.";
    byId("compare").replaceChildren(html("section", { class: "note" }, advice));
    return;
  }
  const [before, after] = pair;
  const differences = listDifferences(before, after);
  const heading = (text) => html("tr", {}, html("th", { colspan: 4 }, html("h2", {}, text)));
  const table = html(
    "table",
    {},
    html("tr", {}, html("td"), pair.map(chooser), html("td")),
    heading("Asked"),
    differences.map(([label, ...values]) => row(label, ...values, "")),
    !differences.length &&
      html("tr", {}, html("td", { colspan: 4, class: "note" }, describeSameness(before, after))),
    heading("Planned"),
    FIGURES.map((figure) =>
      figureRow(figure, before.summary[figure.key], after.summary[figure.key]),
    ),
    html("tr", {}, html("td"), pair.map(restorer), html("td")),
  );
  byId("compare").replaceChildren(html("section", {}, table));
}

function chooser({ number }, side) {
  const change = ({ target }) => {
    chosen = chosen.with(side, Number(target.value));
    fill();
  };
  const options = state.plans.map((each) =>
    html(
      "option",
      { value: each.number },
      `Plan ${each.number}${each.is_update ? " (update)" : ""}`,
    ),
  );
  const select = html(
    "select",
    { "aria-label": side ? "Second plan" : "First plan", change },
    options,
  );
  select.value = number;
  return html("td", {}, select);
}

function restorer({ number, fingerprint }) {
  if (fingerprint === state.status?.fingerprint) return html("td", { class: "note" }, "as drawn");
  const click = () =>
    attempt(async () => edit(await call("draft_of", { number }), { picked: null }));
  return html(
    "td",
    {},
    html(
      "button",
      { class: "link", title: `Go back to the mission of plan ${number}`, click },
      "Use this",
    ),
  );
}

function listDifferences(...pair) {
  const each = (label, read) => [label, ...pair.map((listing) => spell(read(listing)) || "none")];
  const read = (settings, name) =>
    name === "fleet"
      ? settings.fleet.map((kind) =>
          Object.values(kind)
            .map(spell)
            .filter((text) => text && text !== "false")
            .join(" "),
        )
      : settings[name];
  return [
    each("Targets", ({ summary }) => summary.targets),
    ...Object.entries(PLACES).map(([kind, label]) => each(label, ({ places }) => places[kind])),
    ...Object.keys(pair[0].settings).map((name) =>
      each(labelOf(name), ({ settings }) => read(settings, name)),
    ),
  ].filter(([, before, after]) => before !== after);
}

function describeSameness(before, after) {
  return before.fingerprint === after.fingerprint
    ? "The same mission."
    : "The same settings, with other layers or places.";
}

function figureRow({ label, unit, per, better }, ...values) {
  if (!values.some(Boolean)) return null;
  const digits = per > 1 || per < 1 ? 1 : 0;
  const format = (value, options) =>
    (value / (per ?? 1)).toLocaleString("en", {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
      ...options,
    });
  const isKnown = values.every((value) => typeof value === "number");
  const change = isKnown ? format(values[1] - values[0], { signDisplay: "exceptZero" }) : "";
  const sign = /^[+-]/.test(change) ? Math.sign(values[1] - values[0]) : 0;
  const verdict = ["worse", "", "better"][1 + sign * (better ?? 0)];
  const texts = values.map((value) => (typeof value === "number" ? format(value) : "–"));
  return row(
    unit ? `${label}, ${unit}` : label,
    ...texts,
    sign ? html("b", { class: verdict }, change.replace("-", "−")) : "",
  );
}

function row(label, ...cells) {
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, label),
    cells.map((cell) => html("td", {}, cell)),
  );
}
