// Run the time slider, which plays the fleet's flights.

import { byId } from "map/dom.js";
import { isSeenBy } from "map/draw-live.js";
import { clock, figure } from "map/format.js";
import { featuresOf, plan } from "map/plan.js";
import { setTime, state, watch } from "map/state.js";

/** The first speed offered is the fastest at which the mission still takes this long to play. */
const SHORTEST_SHOW_S = 20;

export function setUpPlayer() {
  const [button, slider, speed] = ["play", "time", "speed"].map(byId);
  let frame = null;

  function play() {
    let last_ms = performance.now();
    const step = () => {
      const elapsed_s = (performance.now() - last_ms) / 1000;
      last_ms += elapsed_s * 1000;
      setTime(Math.min(state.time_s + elapsed_s * Number(speed.value), plan.end_s));
      if (state.time_s < plan.end_s) frame = requestAnimationFrame(step);
      else pause();
    };
    if (state.time_s === null || state.time_s >= plan.end_s) setTime(0);
    frame = requestAnimationFrame(step);
    button.setAttribute("aria-pressed", "true");
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.setAttribute("aria-pressed", "false");
  }

  const speeds = [...speed.options].map(({ value }) => Number(value));
  watch([], () => {
    pause();
    slider.max = plan.end_s;
    speed.value = speeds.findLast((each) => plan.end_s / each >= SHORTEST_SHOW_S) ?? speeds[0];
  });
  button.addEventListener("click", () => (frame === null ? play() : pause()));
  slider.addEventListener("input", () => setTime(Number(slider.value)));
  byId("rewind").addEventListener("click", () => {
    pause();
    setTime(null);
  });
  watch(["time_s"], () => showTime(state.time_s, plan.end_s));
}

function showTime(time_s, end_s) {
  const targets = featuresOf("seen");
  const seen = targets.filter((target) => isSeenBy(target, time_s)).length;
  const running = time_s !== null;
  byId("time").value = time_s ?? 0;
  byId("clock").textContent = `${clock(time_s ?? 0)} / ${clock(end_s)}`;
  byId("progress").textContent = running && targets.length ? `${figure(seen)} seen` : "";
  byId("rewind").disabled = !running;
}
