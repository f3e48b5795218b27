// The switches coloured by their downtime, on one logarithmic scale for all placements of the page.
"use strict";

const MOST_DECADES = 5;
const RAMP = PALETTE.ramp;
const DOWNTIMES = DATA.placements.flatMap(({ downtime }) => downtime ?? []); // each is [minutes, nines]
const MOST_DOWN = most(DOWNTIMES.map(([minutes]) => minutes));
const LEAST_DOWN = least(DOWNTIMES.map(([minutes]) => minutes).filter((minutes) => minutes > MOST_DOWN / 10 ** MOST_DECADES));

const byDowntime = ({ placement }) => Boolean(placement.downtime) && byId("colouring").value === "downtime";
const showDowntime = ([minutes, nines]) => `${show(minutes)} minutes a year (available ${nines})`;

// White is for those below the scale, such as 0.
function downtimeColour([minutes]) {
  if (!(minutes >= LEAST_DOWN)) return "#fff";
  const along = (RAMP.length - 1) * (Math.log(minutes / LEAST_DOWN) / Math.log(MOST_DOWN / LEAST_DOWN) || 0);
  const [from, to] = [Math.floor(along), Math.ceil(along)].map((stop) => RAMP[stop].match(/\w\w/g).map((hex) => parseInt(hex, 16)));
  return `rgb(${from.map((part, i) => Math.round(part + (to[i] - part) * (along % 1)))})`;
}

function drawDowntimeKey(state) {
  const end = (minutes) => showDowntime(DOWNTIMES.find((each) => each[0] === minutes));
  const swatch = (background, width) => element("span", { className: "ramp", style: `background:${background};width:${width}px` });
  const parts = [];
  if (DOWNTIMES.some(([minutes]) => minutes < LEAST_DOWN)) parts.push(swatch("#fff", 12), MOST_DOWN ? "less " : "never down");
  if (MOST_DOWN > LEAST_DOWN) parts.push(end(LEAST_DOWN), swatch(`linear-gradient(to right, ${RAMP})`, 110), end(MOST_DOWN));
  else if (MOST_DOWN > 0) parts.push(swatch(RAMP[0], 12), end(MOST_DOWN));
  const asked = byId("colouring").value === "downtime";
  byId("key-downtime").replaceChildren(...(byDowntime(state) ? ["Downtime: ", ...parts] : asked ? ["This placement has no downtime by switch. Evaluate it as a plan."] : []));
}

if (DOWNTIMES.length) {
  byId("colouring").closest("label").hidden = false;
  byId("colouring").onchange = redrawState;
  watchers.push(drawDowntimeKey);
}
