// Run the switches and links in the summary panel, whose text summary.html has already written.

import { byId } from "map/dom.js";
import { plan } from "map/plan.js";
import { isShown, select, setShown, state, update, watch } from "map/state.js";

const SWITCHES = "input[data-drone], input[data-sortie]";

/** Add the listeners to the panel itself, since a page may replace what it holds. */
export function setUpSummary() {
  const panel = byId("summary");
  if (!panel) return;

  panel.addEventListener("click", ({ target }) => {
    const data = target.closest("button")?.dataset ?? {};
    if (data.sortie) update({ sortie: plan.sorties[data.sortie], hovered: null });
    if (data.drive) select(plan.sorties[data.drive].drive);
    if (data.target) select(plan.targets[data.target]);
    if (data.waypoint) select(plan.places[data.waypoint]);
  });
  panel.addEventListener("change", ({ target: input }) => {
    if (input.matches(SWITCHES)) setShown(sortiesOf(input), input.checked);
    if (input.id === "find") search(input.value.trim().toLowerCase());
  });

  watch(["sortie", "hidden"], () => {
    for (const box of panel.querySelectorAll(SWITCHES)) {
      box.checked = sortiesOf(box).some(isShown);
      box.indeterminate = box.checked && !sortiesOf(box).every(isShown);
    }
    for (const button of panel.querySelectorAll("button[data-sortie]")) {
      const [sortie] = sortiesOf(button);
      button.setAttribute("aria-pressed", sortie === state.sortie);
      button.classList.toggle("off", !isShown(sortie));
    }
  });
  watch(["time_s"], () => {
    byId("playhead")?.toggleAttribute("hidden", !state.timed);
    byId("playhead")?.style.setProperty("--at", state.time_s / plan.end_s);
  });
}

function sortiesOf({ dataset }) {
  if (!dataset.drone) return [plan.sorties[dataset.sortie]];
  return plan.sorties.filter(({ drone }) => drone === Number(dataset.drone));
}

function search(wanted) {
  const found = wanted && findTarget(wanted);
  byId("not-found").hidden = found !== undefined;
  if (found) select(found);
}

function findTarget(wanted) {
  const holds = (text) => text?.toLowerCase().includes(wanted);
  return (
    plan.targets.find(({ name }) => name.toLowerCase() === wanted) ??
    plan.targets.find(({ name, values }) => holds(name) || values.some(holds))
  );
}
