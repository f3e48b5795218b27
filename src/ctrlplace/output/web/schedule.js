// The page of a schedule. The last of its placements is the best single plan.
"use strict";

const STEPS = DATA.steps;
const slider = byId("time");
let playing = null;

function showStep(position) {
  const step = STEPS[position];
  const setup = step.setup === null
    ? "no traffic."
    : `setup takes ${show(step.setup, UNIT)} (${step.status}), against ${show(step.baseline, UNIT)} with the best single plan.`;
  const changes =
    `${count(step.moves.length, "controller moves", "controllers move")}, and ` +
    `${count(step.reassigned.length, "switch changes", "switches change")} controller.`;
  slider.value = position;
  slider.ariaValueText = step.time;
  byId("words").replaceChildren(element("b", {}, step.time), `: ${setup} ${changes}`);
  drawLines(byId("chart"), DATA.chart, position);
  if (byId("static").checked) view(DATA.placements.at(-1), "On the map: the best single plan.");
  else view(DATA.placements[position], `On the map: the plan at time ${step.time}.`, step);
}

function playOrPause() {
  const advance = () => showStep((slider.valueAsNumber + 1) % STEPS.length);
  clearInterval(playing);
  playing = playing === null ? setInterval(advance, 900) : null;
  byId("play").textContent = playing === null ? "Play" : "Pause";
}

slider.max = STEPS.length - 1;
slider.oninput = byId("static").onchange = () => showStep(slider.valueAsNumber);
byId("play").onclick = playOrPause;
showStep(DATA.focus.position);
byId("chart").on("plotly_click", ({ points }) => showStep(points[0].pointIndex));
