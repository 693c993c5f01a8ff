// The switches and links in the summary panel, whose text summary.html has already written.

import { byId } from "./dom.js";
import { plan } from "./plan.js";
import { isShown, select, setShown, state, update, watch } from "./state.js";

export function setUpSummary() {
  const panel = byId("summary");
  const sortiesOf = ({ dataset }) =>
    dataset.drone
      ? plan.sorties.filter(({ drone }) => drone === Number(dataset.drone))
      : [plan.sorties[dataset.sortie]];

  const switches = panel.querySelectorAll("input[type=checkbox]");
  for (const box of switches) {
    box.addEventListener("change", () => setShown(sortiesOf(box), box.checked));
  }
  watch(["hidden"], () => {
    for (const box of switches) {
      box.checked = sortiesOf(box).some(isShown);
      box.indeterminate = box.checked && !sortiesOf(box).every(isShown);
    }
  });

  watch(["sortie", "hidden"], () => {
    for (const button of panel.querySelectorAll("button[data-sortie]")) {
      const [sortie] = sortiesOf(button);
      button.setAttribute("aria-pressed", sortie === state.sortie);
      button.classList.toggle("off", !isShown(sortie));
    }
  });

  panel.addEventListener("click", ({ target }) => {
    const data = target.closest("button")?.dataset ?? {};
    if (data.sortie) update({ sortie: plan.sorties[data.sortie], hovered: null });
    if (data.target) select(plan.targets[data.target]);
    if (data.waypoint) select(plan.places[data.waypoint]);
  });

  byId("find")?.addEventListener("change", ({ target: box }) => {
    const wanted = box.value.trim().toLowerCase();
    const found = wanted ? findTarget(wanted) : null;
    byId("not-found").hidden = found !== undefined;
    if (found) select(found);
  });
}

function findTarget(wanted) {
  const holds = (text) => text?.toLowerCase().includes(wanted);
  return (
    plan.targets.find(({ name }) => name.toLowerCase() === wanted) ??
    plan.targets.find(({ name, values }) => holds(name) || values.some(holds))
  );
}
