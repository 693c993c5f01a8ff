// Run the panel under the map: the chosen sortie's chart, linked to the map.

import { Chart } from "map/chart.js";
import { byId, html, svg } from "map/dom.js";
import { clock, counted, figure, kilometres, metres } from "map/format.js";
import { photosOf, plan } from "map/plan.js";
import { endHover } from "map/pointer.js";
import { select, state, update, watch } from "map/state.js";
import { groundBelow, hasLostLink, isAirborne, momentAtDistance, momentAtTime } from "map/track.js";

const CAMERA_REACH_PX = 12;

export function setUpProfile() {
  const frame = byId("profile");
  const chooser = byId("sortie");
  const cursors = svg("g");
  let chart;

  watch([], () => {
    byId("dock").hidden = !plan.sorties.length;
    chooser.replaceChildren(...plan.sorties.map(({ title }) => html("option", {}, title)));
  });

  function drawChart() {
    const { sortie } = state;
    if (!sortie) return;
    chart = new Chart(sortie, Math.max(frame.clientWidth, 200), Math.max(frame.clientHeight, 80));
    frame.replaceChildren(...chart.elements(), cursors);
    chooser.selectedIndex = plan.sorties.indexOf(sortie);
    byId("dock").style.setProperty("--colour", sortie.colour);
    byId("dock").querySelector(".key .surface").hidden = !sortie.profile.surface_m;
    byId("dock").querySelector(".key .lost").hidden = !sortie.lost_link_s.length;
    drawCursors();
  }

  function drawCursors() {
    const { sortie, selected, time_s } = state;
    if (!sortie) return;
    const hovered = state.hovered?.sortie === sortie ? state.hovered : null;
    const now = isAirborne(sortie, time_s) ? momentAtTime(sortie, time_s) : null;
    const photo = photosOf(selected).find((each) => each.sortie === sortie);
    const marks = [
      photo && chart.dot("selected", photo, 7.5),
      now && chart.cursor("now", now),
      hovered && chart.cursor("hovered", hovered),
    ];
    cursors.replaceChildren(...marks.filter(Boolean));
    const moment = hovered ?? now;
    byId("readout").textContent = (moment ? describeMoment(moment) : describeSortie(sortie)).join(
      " · ",
    );
  }

  const xOf = (event) => event.clientX - frame.getBoundingClientRect().left;
  const hover = (event) =>
    update({ hovered: momentAtDistance(state.sortie, chart.distanceAt(xOf(event))) });

  frame.addEventListener("pointerdown", hover);
  frame.addEventListener("pointermove", hover);
  frame.addEventListener("pointerleave", endHover);
  frame.addEventListener("click", (event) => selectCameraNear(chart, xOf(event)));
  chooser.addEventListener("change", () => {
    update({ sortie: plan.sorties[chooser.selectedIndex], hovered: null });
  });
  new ResizeObserver(drawChart).observe(frame.parentElement);
  watch(["sortie"], drawChart);
  watch(["hovered", "selected", "time_s"], drawCursors);
}

function selectCameraNear(chart, x) {
  const { sortie } = chart;
  const gap = (camera) =>
    Math.abs(chart.x(momentAtTime(sortie, photosOf(camera)[0].time_s).along_m) - x);
  const near = [...sortie.stops, ...sortie.passingPhotos].filter(
    (camera) => gap(camera) <= CAMERA_REACH_PX,
  );
  if (near.length) select(near.sort((a, b) => gap(a) - gap(b))[0]);
}

function describeSortie({ start_s, end_s, track, counts }) {
  const { waypoints, hovers, photos, photos_in_passing } = counts;
  const some = photos_in_passing < photos ? `, ${figure(photos_in_passing)}` : "";
  return [
    `${clock(start_s)} to ${clock(end_s)}`,
    kilometres(Math.round(track.along_m.at(-1) / 100) * 100),
    counted(waypoints, "waypoint"),
    ...(hovers ? [counted(hovers, "hover")] : []),
    counted(photos, "photo") + (photos_in_passing ? `${some} in passing` : ""),
  ];
}

function describeMoment(moment) {
  const ground_m = groundBelow(moment);
  return [
    clock(moment.time_s),
    `altitude ${metres(moment.altitude_m)}`,
    ground_m === null
      ? "ground unknown"
      : `${metres(moment.altitude_m - ground_m)} above the ground`,
    ...(hasLostLink(moment) ? ["link lost"] : []),
  ];
}
