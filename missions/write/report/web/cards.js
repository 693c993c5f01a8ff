// List the targets as pages of cards, with filters and a search.

import { byId, html } from "map/dom.js";
import { cropOf, retakeBox, toggleDetail } from "report/detail.js";
import { choose, current, marked, onChange, photos, targets, toneOf } from "report/state.js";

const PAGE = 48;
const FILTERS = {
  All: () => true,
  Shown: (target) => target.status !== "missing",
  Missing: (target) => target.status === "missing",
  Doubtful: (target) => photos[target.photo]?.doubts.length > 0,
  "To retake": (target) => marked.has(target.id),
};

let filter = "All";
/** `listed` holds the targets that passed the filter and the search. Unmarking removes none. */
let listed = targets;
let page = 0;
let cards = new Map();

function makeCard(target) {
  const photo = photos[target.photo];
  const caption = target.reason ?? (photo ? `${photo.name} · ${target.gsd_cm} cm` : target.status);
  const open = () => {
    choose(target);
    toggleDetail();
  };
  return html(
    "li",
    { click: open },
    cropOf(target),
    retakeBox(target),
    html("h3", { class: `dot ${toneOf(target)}`, title: target.id }, target.id),
    html("p", { title: [caption, ...(photo?.doubts ?? [])].join("\n") }, caption),
  );
}

function refresh() {
  for (const [target, card] of cards) {
    card.className = `${toneOf(target)} ${marked.has(target.id) ? "marked" : ""}`;
    card.ariaCurrent = String(target === current);
    card.querySelector("input").checked = marked.has(target.id);
  }
  for (const button of byId("filters").children) {
    const { name } = button;
    button.textContent = `${name} ${targets.filter(FILTERS[name]).length.toLocaleString("en")}`;
    button.ariaPressed = String(name === filter);
  }
}

function showPage(number) {
  page = number;
  const first = page * PAGE;
  const shown = listed.slice(first, first + PAGE);
  cards = new Map(shown.map((target) => [target, makeCard(target)]));
  byId("cards").replaceChildren(...cards.values());
  byId("cards").scrollTop = 0;
  byId("page").textContent = shown.length ? `${first + 1}–${first + shown.length} of ${listed.length}` : "none";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + PAGE >= listed.length;
  refresh();
}

function list(name) {
  filter = name;
  const wanted = byId("search").value.trim().toLowerCase();
  const textsOf = (target) => [target.id, photos[target.photo]?.name ?? "", ...target.values];
  const isWanted = (target) => textsOf(target).some((text) => text.toLowerCase().includes(wanted));
  listed = targets.filter(FILTERS[name]).filter(isWanted);
  showPage(0);
}

/** Choose the target that is so many further on in the list, or the first of the page. */
export function step(by) {
  const index = cards.has(current) ? listed.indexOf(current) + by : page * PAGE;
  if (listed.length) choose(listed[Math.max(0, Math.min(index, listed.length - 1))]);
}

export function turnPage(by) {
  const first = listed[(page + by) * PAGE];
  if (first) choose(first);
}

export function countColumns() {
  return getComputedStyle(byId("cards")).gridTemplateColumns.split(" ").length;
}

function follow(target) {
  if (!listed.includes(target)) {
    byId("search").value = "";
    list("All");
  }
  if (!cards.has(target)) showPage(Math.floor(listed.indexOf(target) / PAGE));
  refresh();
  cards.get(target).scrollIntoView({ block: "nearest" });
}

export function setUpCards() {
  const button = (name) => html("button", { type: "button", name, click: () => list(name) });
  byId("filters").append(...Object.keys(FILTERS).map(button));
  byId("search").addEventListener("input", () => list(filter));
  byId("previous").addEventListener("click", () => turnPage(-1));
  byId("next").addEventListener("click", () => turnPage(1));
  onChange(follow);
  list(filter);
}
