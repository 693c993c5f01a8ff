// Switches the panel's tabs. A click on the map edits under Mission, and elsewhere reads the plan.

import { byId } from "map/dom.js";
import { onChange, state, update, watch } from "map/state.js";

export function setUpTabs() {
  const tabs = document.querySelectorAll("[role=tab]");
  for (const tab of tabs) tab.addEventListener("click", () => update({ tab: tab.dataset.tab }));
  watch(["tab", "shown", "plans"], () => {
    const usable = { mission: true, result: state.shown, compare: state.plans.length };
    document.body.dataset.tab = state.tab;
    byId("views").hidden = !state.shown;
    for (const tab of tabs) {
      const name = tab.dataset.tab;
      tab.setAttribute("aria-selected", name === state.tab);
      tab.disabled = !usable[name];
      byId(name).hidden = name !== state.tab;
    }
  });
  // The 3D view shows the plan, so it belongs with the plan's warnings and not with the drawing.
  onChange(["in3d"], () => state.in3d && state.tab === "mission" && update({ tab: "result" }));
  onChange(["tab"], handOverTheMap);
  handOverTheMap();
}

function handOverTheMap() {
  const reading = { picking: true, picked: null, tool: null, sketch: [] };
  const editing = {
    picking: false,
    selected: null,
    hovered: null,
    time_s: null,
    timed: false,
    in3d: false,
    through: null,
  };
  update(state.tab === "mission" ? editing : reading);
}
