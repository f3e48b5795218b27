// One placement on the map, in the table and in the distribution, with any of its controllers failed.
"use strict";

const MOST_DOTTED = 40;
const count = (n, one, many) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;
let viewed = null;

// `changes` marks what a schedule's step changed: {moves, reassigned}.
function view(placement, changes = { moves: [], reassigned: [] }) {
  const first = viewed === null;
  viewed = { whole: settle(placement), changes };
  showFailures(new Set());
  if (!first) return;
  byId("caption").textContent = LAYOUT.caption;
  watchMap(toggleFailure);
}

function toggleFailure(c) {
  const failed = new Set(viewed.state.failed);
  if (!failed.delete(c)) failed.add(c);
  if (failed.size < viewed.whole.placement.controllers.length) showFailures(failed);
  else byId("state").textContent = "That is the last controller: without it no switch has one.";
}

function showFailures(failed) {
  const { whole, changes } = viewed;
  const state = (viewed.state = failed.size ? settle(whole.placement, failed) : whole);
  const sites = state.placement.controllers;
  const moved = [...SWITCHES.keys()].filter((s) => state.domain[s] !== state.planned[s]);
  const figures = domainFigures(state);
  // Lines from hundreds of switches would hide the map. Their new colours say the same.
  const marked = moved.length > MOST_DOTTED ? [] : moved;
  if (failed.size) {
    drawMap(state, marked.map((s) => [SWITCHES[s], sites[state.domain[s]]]), marked.map((s) => SWITCHES[s]));
  } else {
    drawMap(state, changes.moves, changes.reassigned);
  }
  drawTable(state, figures);
  drawSpread(whole, state);
  byId("state").textContent = describeState(whole, state, moved, figures);
}

function describeState(whole, state, moved, figures) {
  const label = (c) => DATA.labels[state.placement.controllers[c]];
  const [before, now] = [whole, state].map((each) => latencyFigures(each, [...SWITCHES.keys()]));
  const full = [...figures.keys()].filter((c) => figures[c].utilisation >= 1);
  const warning = full.length ? ` Overloaded: ${full.map(label).join("; ")}.` : "";
  const latency = (key) => show(now[key], UNIT) + (state.failed.size ? ` (was ${show(before[key])})` : "");
  const latencies = `Mean latency ${latency("avg-latency")}, worst ${latency("max-latency")}.${warning}`;
  if (!state.failed.size) return latencies;
  const taken = new Map();
  for (const s of moved) taken.set(state.domain[s], (taken.get(state.domain[s]) ?? 0) + 1);
  const where = [...taken].map(([c, n]) => `${n} to ${label(c)}`).join("; ");
  const failed = [...state.failed].map(label).join(" and ");
  return `Without ${failed}, ${count(moved.length, "switch moves", "switches move")}${where && `: ${where}`}. ${latencies}`;
}

function drawTable(state, figures) {
  const { controllers, series } = state.placement;
  const brief = (value) => (value === null ? "-" : show(value >= 100 ? Math.round(value) : +value.toPrecision(3)));
  const columns = [
    ["switches", "Switches", show],
    ["avg-latency", `Mean ${UNIT}`, brief],
    ["max-latency", `Worst ${UNIT}`, brief],
    ["load", "Load/s", show],
    ["utilisation", "Used", (share) => `${Math.round(100 * share)}%`],
    ["max-response", "Worst response ms", brief],
  ].filter(([key]) => key in figures[0] && !(DATA.queue && key === "avg-latency"));
  const barred = ["utilisation", "load", "switches"].find((key) => key in figures[0]);
  const longest = Math.max(1, most(figures.map((own) => own[barred])));
  const cell = (c, [key, , format]) => {
    const made = element("td", { className: "number" }, format(figures[c][key]));
    const style = `width:${(100 * figures[c][key]) / longest}%;background:${colour(series[c])}`;
    if (key === barred) made.append(element("span", { className: "bar", style }));
    return made;
  };
  const row = (node, c) => {
    const swatch = element("span", { className: "swatch", style: `color:${colour(series[c])}` }, shape(series[c]).glyph);
    const onchange = () => {
      toggleFailure(c);
      byId("controllers").querySelectorAll("input")[c].focus();
    };
    const [name, checked] = [DATA.labels[node], state.failed.has(c)];
    const disabled = !checked && state.failed.size === controllers.length - 1;
    return element(
      "tr",
      { className: checked ? "failed" : "" },
      element("td", {}, element("input", { type: "checkbox", ariaLabel: `Fail ${name}`, checked, disabled, onchange })),
      element("td", { className: "name", title: name }, swatch, name),
      ...columns.map((column) => cell(c, column)),
    );
  };
  const header = columns.map(([, name]) => element("th", { className: "number" }, name));
  byId("controllers").replaceChildren(
    element("thead", {}, element("tr", {}, element("th", {}, "Fail"), element("th", {}, "Site"), ...header)),
    element("tbody", {}, ...controllers.map(row)),
  );
}

function drawSpread(whole, state) {
  const trace = ({ latency }, name, line) => {
    const order = [...latency.keys()].sort((a, b) => latency[a] - latency[b]);
    const within = new Map(order.map((s, rank) => [latency[s], (100 * (rank + 1)) / order.length]));
    const words = (s) =>
      `<b>${plain(DATA.labels[SWITCHES[s]])}</b>, ${show(latency[s], UNIT)}<br>` +
      `${within.get(latency[s]).toFixed(0)}% of the switches are this near`;
    return {
      name, mode: "lines", line: { shape: "hv", ...line }, hoverinfo: "text",
      x: [latency[order[0]], ...order.map((s) => latency[s])],
      y: [0, ...order.map((s) => within.get(latency[s]))],
      hovertext: [order[0], ...order].map(words),
    };
  };
  const traces = [trace(whole, "as planned", { color: colour(0) })];
  if (state !== whole) traces.push(trace(state, "after the failure", { color: colour(5), dash: "dot" }));
  chart(byId("spread"), traces, {
    xaxis: { title: { text: `Latency (${UNIT})` }, range: [0, 1.03 * Math.max(most(whole.latency), most(state.latency)) || 1] },
    yaxis: { title: { text: "Switches within" }, ticksuffix: "%", range: [0, 103] },
  });
}
