// The choice among the scenarios of rates.
"use strict";

if (SCENARIOS.length > 1) {
  const options = [`The worst of all ${show(SCENARIOS.length)}`, ...SCENARIOS.map(({ name }) => name)];
  byId("scenario").append(...options.map((name) => element("option", {}, name)));
  byId("scenario").closest("label").hidden = false;
  byId("scenario").onchange = ({ target: { selectedIndex } }) => {
    scenarios = selectedIndex ? [SCENARIOS[selectedIndex - 1]] : SCENARIOS;
    redrawState();
  };
}
