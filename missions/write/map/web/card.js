// Fill the card that describes the selected stop, photo, target, place or drive.

import { byId, html } from "map/dom.js";
import { clock, counted, figure, kilometres, metres, position } from "map/format.js";
import { explainCover } from "map/legend.js";
import { isMuchSeen, plan } from "map/plan.js";
import { select, state, update, watch } from "map/state.js";

const DESCRIBE = {
  stop: stopCard,
  photo: photoCard,
  target: targetCard,
  place: placeCard,
  drive: driveCard,
};

export function setUpCard() {
  const card = byId("card");
  byId("close-card").addEventListener("click", () => select(null));
  document.addEventListener("keydown", ({ key }) => key === "Escape" && select(null));
  watch(["selected"], () => {
    card.hidden = !state.selected;
    if (card.hidden) return;
    const { kind, title, colour, body } = DESCRIBE[state.selected.type](state.selected);
    card.style.setProperty("--colour", colour);
    byId("card-kind").textContent = kind;
    byId("card-title").textContent = title;
    byId("card-body").replaceChildren(html("div", {}, ...body));
    byId("card-body").scrollTop = 0;
  });
}

function stopCard({ sortie, number, photos }) {
  return {
    kind: sortie.title,
    title: `Stop ${number} of ${sortie.stops.length}`,
    colour: sortie.colour,
    body: [
      listFacts(cameraFacts(photos[0])),
      photos.map((photo) => [photoRow(photo), targetsIn(photo), lookThrough(photo)]).flat(),
      stepper(sortie.stops, number - 1),
    ],
  };
}

function photoCard(photo) {
  const { sortie, stop, number } = photo;
  return {
    kind: sortie.title,
    title: `Photo ${figure(number)} of ${figure(sortie.photos.length)}`,
    colour: sortie.colour,
    body: [
      lookThrough(photo),
      listFacts([
        ["Taken", stop ? link(stop, `at stop ${stop.number}`) : describeMotion(photo)],
        ...cameraFacts(photo),
        ["Camera", describeAim(photo)],
        ["Id", photo.id],
      ]),
      photo.sights.length > 0 && html("h3", {}, counted(photo.sights.length, "target")),
      targetsIn(photo),
      stepper(sortie.photos, number - 1),
    ],
  };
}

function targetCard(target) {
  const { label, colour } = plan.symbols[target.symbol];
  const attributes = target.values.map((value, column) => [plan.columns[column], value]);
  const isPartlySeen =
    target.views_deg.length || target.walls.some(({ symbol }) => symbol !== "wall_unseen");
  const verdict = isPartlySeen ? "It is only partly seen" : "No photo shows it";
  return {
    kind: label,
    title: target.name,
    colour,
    body: [
      target.reason && html("p", { class: "reason" }, `${verdict}: ${target.reason}.`),
      target.symbol === "seen_earlier" && html("p", {}, "A sortie already flown showed it."),
      listFacts([
        ["Position", target.lonlat && position(target.lonlat)],
        ...target.facts,
        ["Weight", target.weight !== 1 && figure(target.weight)],
        ["Needs", target.needs.join(", ")],
      ]),
      target.walls.length > 0 && [html("h3", {}, "Walls"), wallsOf(target)],
      isMuchSeen(target)
        ? listPhotos(target)
        : target.photos.flatMap((each) => shownBy(each, target)),
      target.values.some(Boolean) && [html("h3", {}, "Attributes"), listFacts(attributes)],
    ],
  };
}

function placeCard(place) {
  const { label, colour } = plan.symbols[place.symbol];
  return {
    kind: label,
    title: place.name || label,
    colour,
    body: [
      place.reason && html("p", { class: "reason" }, `Not flown to: ${place.reason}.`),
      listFacts([
        ["Position", place.lonlat && position(place.lonlat)],
        ["Altitude", place.altitude_m !== null && metres(place.altitude_m)],
        ...place.facts,
        ["Area", place.area_m2 && `${figure(place.area_m2)} m²`],
        ...(place.symbol === "launch" ? sortiesFrom(place) : []),
      ]),
      place.cover && [
        html("h3", {}, `The air that it sees, within ${kilometres(place.cover.radius_m)}`),
        ...explainCover(place.cover),
      ],
    ],
  };
}

function driveCard(drive) {
  const { title, colour } = drive.sortie;
  return { kind: title, title: drive.name, colour, body: [listFacts(drive.facts)] };
}

function sortiesFrom({ name }) {
  const sorties = plan.sorties.filter(({ launch }) => launch === name);
  return sorties.map((each) => [each.title, `${clock(each.start_s)} to ${clock(each.end_s)}`]);
}

function wallsOf({ walls }) {
  const cells = walls.flatMap(({ symbol, fact: [name, seen] }) => [
    html("dt", { style: `--colour: ${plan.symbols[symbol].colour}` }, name),
    html("dd", {}, seen),
  ]);
  return html("dl", { class: "facts walls" }, cells);
}

function listPhotos({ photos }) {
  const chips = photos.map((photo) => link(photo, photo.id));
  return [
    html("h3", {}, `Shown by ${counted(photos.length, "photo")}`),
    html("div", { class: "chips" }, chips),
  ];
}

function shownBy(photo, target) {
  const { distance_m } = photo.sights.find((sight) => sight.target === target);
  const { sortie, stop, number, time_s } = photo;
  return [
    html("h3", {}, "Shown by ", link(photo, `photo ${number}`)),
    listFacts([
      ["Flight", sortie.title],
      ["From", stop ? link(stop, `stop ${stop.number}`) : describeMotion(photo)],
      ["Time", clock(time_s)],
      ["Distance", metres(distance_m)],
    ]),
    lookThrough(photo),
  ];
}

function cameraFacts({ time_s, height_m, altitude_m, lonlat }) {
  return [
    ["Time", clock(time_s)],
    ["Above the ground", metres(height_m)],
    ["Altitude", metres(altitude_m)],
    ["Position", position(lonlat)],
  ];
}

function describeMotion({ speed }) {
  return `on the move, at ${figure(Math.round(speed))} m/s`;
}

function describeAim({ yaw_deg, pitch_deg }) {
  return `heading ${yaw_deg}°, pitch ${figure(Math.round(pitch_deg))}°`;
}

function photoRow(photo) {
  return html(
    "h3",
    {},
    link(photo, `Photo ${photo.number}`),
    html("small", {}, describeAim(photo)),
  );
}

function lookThrough(photo) {
  const click = () => update({ in3d: true, through: photo, sortie: photo.sortie });
  return html("button", { class: "look", click }, "View through the camera");
}

function targetsIn({ sights }) {
  const chips = sights.map(({ target }) => link(target, target.name));
  return chips.length > 0 && html("div", { class: "chips" }, chips);
}

/** Return [name, value] rows as a definition list, without those that have no value. */
function listFacts(rows) {
  const given = rows.filter(([, value]) => value);
  const cells = given.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return html("dl", { class: "facts" }, cells);
}

function link(feature, text) {
  const button = html("button", { class: "link", click: () => select(feature) }, text);
  button.disabled = !feature;
  return button;
}

function stepper(features, index) {
  return html(
    "nav",
    {},
    link(features[index - 1], "‹ Previous"),
    link(features[index + 1], "Next ›"),
  );
}
