// The page of a sweep.
"use strict";

const SIZES = DATA.chart.lines[0].x;

function showPlan(position) {
  byId("size").selectedIndex = position;
  byId("words").textContent = DATA.words[position];
  drawLines(byId("chart"), DATA.chart, SIZES[position]);
  view(DATA.placements[position], position === DATA.focus.position ? "" : `On the map: k = ${SIZES[position]}. The verdict is about k = ${SIZES[DATA.focus.position]}.`);
}

byId("size").append(...SIZES.map((k) => element("option", {}, k)));
byId("size").onchange = (event) => showPlan(event.target.selectedIndex);
showPlan(DATA.focus.position);
byId("chart").on("plotly_click", ({ points }) => showPlan(points[0].pointIndex));
