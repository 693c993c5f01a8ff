// Show one target at full size, with all that is known of it.

import { byId, html } from "map/dom.js";
import { linkTo } from "report/atlas.js";
import { current, findings, marked, onChange, photos, toggleMark, toneOf } from "report/state.js";

const dialog = byId("detail");

export function cropOf(target) {
  if (target.crop) return html("img", { class: "crop", src: target.crop, alt: `Photo of ${target.id}` });
  return html("div", { class: "crop" }, target.reason ?? (target.pixel ? "no crop" : target.status));
}

export function retakeBox(target) {
  const box = html("input", { type: "checkbox", change: () => toggleMark(target) });
  box.checked = marked.has(target.id);
  return html("label", { click: (event) => event.stopPropagation() }, box, "Retake");
}

function listFacts(target) {
  const photo = photos[target.photo];
  return [
    ["Status", [target.status, target.reason].filter(Boolean).join(": ")],
    ...(photo
      ? [
          ["Best photo", [linkTo(photo), photo.planned ? `, planned as ${photo.planned}` : ", off the plan"]],
          ["Pixel", `${target.pixel.join(", ")} of ${photo.size.join(" × ")}`],
          ["View", `${target.gsd_cm} cm a pixel, from ${target.distance_m} m`],
          ["Photos of it", String(target.photos)],
          ...photo.doubts.map((doubt) => ["Doubt", doubt]),
        ]
      : []),
    ...findings.columns.map((column, index) => [column, target.values[index]]),
  ];
}

function fill() {
  const close = html("button", { type: "button", click: () => dialog.close() }, "Close");
  const facts = listFacts(current).flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  dialog.className = toneOf(current);
  dialog.replaceChildren(
    html("header", {}, html("h2", {}, current.id), retakeBox(current), close),
    cropOf(current),
    html("dl", {}, facts),
  );
}

export function toggleDetail() {
  if (dialog.open) return dialog.close();
  fill();
  dialog.showModal();
}

export function setUpDetail() {
  onChange(() => dialog.open && fill());
  dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
}
