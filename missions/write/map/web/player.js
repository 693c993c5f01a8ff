// The time slider, which plays the fleet.

import { byId } from "./dom.js";
import { isSeenBy } from "./draw-live.js";
import { clock, figure } from "./format.js";
import { plan } from "./plan.js";
import { setTime, state, watch } from "./state.js";

/** The first speed offered is the fastest at which the mission still takes this long to play. */
const SHORTEST_SHOW_S = 20;

export function setUpPlayer() {
  const [button, slider, speed] = ["play", "time", "speed"].map(byId);
  const end_s = Number(slider.max);
  let frame = null;

  function play() {
    let last_ms = performance.now();
    const step = () => {
      const elapsed_s = (performance.now() - last_ms) / 1000;
      last_ms += elapsed_s * 1000;
      setTime(Math.min(state.time_s + elapsed_s * Number(speed.value), end_s));
      if (state.time_s < end_s) frame = requestAnimationFrame(step);
      else pause();
    };
    if (state.time_s === null || state.time_s >= end_s) setTime(0);
    frame = requestAnimationFrame(step);
    button.setAttribute("aria-pressed", "true");
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    button.setAttribute("aria-pressed", "false");
  }

  const speeds = [...speed.options].map(({ value }) => Number(value));
  speed.value = Math.max(speeds[0], ...speeds.filter((each) => end_s / each >= SHORTEST_SHOW_S));
  button.addEventListener("click", () => (frame === null ? play() : pause()));
  slider.addEventListener("input", () => setTime(Number(slider.value)));
  byId("rewind").addEventListener("click", () => {
    pause();
    setTime(null);
  });
  watch(["time_s"], () => showTime(state.time_s, end_s));
}

function showTime(time_s, end_s) {
  const targets = plan.features.get("seen");
  const seen = targets.filter((target) => isSeenBy(target, time_s)).length;
  const running = time_s !== null;
  byId("time").value = time_s ?? 0;
  byId("clock").textContent = `${clock(time_s ?? 0)} / ${clock(end_s)}`;
  byId("progress").textContent = running && targets.length ? `${figure(seen)} seen` : "";
  byId("rewind").disabled = !running;
  byId("playhead").hidden = !running;
  byId("playhead").style.setProperty("--at", time_s / end_s);
}
