// The page of a plan.
"use strict";

// Each row of a table of risks gets a box that fails it.
for (const [table, listed] of Object.entries(DATA.listed)) {
  [...(byId(table)?.tBodies[0].rows ?? [])].forEach((row, r) => {
    const risk = RISKS[listed[r]];
    const box = element("input", { type: "checkbox", ariaLabel: `Fail ${risk.name}`, onchange: () => toggleCut(risk) });
    row.cells[0].replaceChildren(element("label", {}, box, row.cells[0].textContent));
    watchers.push((state) => (box.checked = state.cuts.has(risk)));
  });
}

function showPlacement() {
  const today = byId("show-today").checked;
  byId("whose").textContent = today ? "Controllers today" : "Controllers";
  if (byId("risks-today")) {
    byId("risks").closest(".card").hidden = today;
    byId("risks-today").closest(".card").hidden = !today;
  }
  view(today ? DATA.today : DATA.placements[0], today ? "On the map: what runs today." : "");
}

byId("when").hidden = !DATA.today;
byId("show-today").onchange = showPlacement;
showPlacement();
