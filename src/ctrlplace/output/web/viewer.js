// One placement on the map, in the table and in the distribution, with any of its parts failed.
"use strict";

const MOST_DOTTED = 40;
const watchers = [];
let viewed = null;

// The cut of all links between the ends of one, as in `--fail A--B`.
const linkCuts = new Map();
function cutOf(link) {
  const [u, v] = LINKS[link];
  const links = NEIGHBOURS[u].filter(([next]) => next === v).map(([, , each]) => each);
  if (!linkCuts.has(links[0])) linkCuts.set(links[0], { words: `the link ${linkName(links[0])}`, nodes: [], links });
  return linkCuts.get(links[0]);
}

// What the result itself was asked to fail.
function askedFailure(placement) {
  const { kind, risk, nodes, links } = DATA.failure ?? {};
  if (kind === "controller") return [new Set(nodes.map((node) => placement.controllers.indexOf(node))), new Set()];
  const cut = kind === "risk" ? RISKS[risk] : kind === "link" ? cutOf(links[0]) : DATA.failure;
  return [new Set(), new Set(cut ? [cut] : [])];
}

// `words` say which placement it is, where there are several.
// `changes` marks what a schedule's step changed: {moves, reassigned}. Links and risks that are
// down stay so from one placement to the next.
function view(placement, words = "", changes = { moves: [], reassigned: [] }) {
  const before = viewed;
  const whole = settle(placement);
  const full = overloaded(domainFigures(whole));
  viewed = { whole, words, changes, order: [...new Set([...full.keys(), ...placement.controllers.keys()])] };
  showFailures(...(before ? [new Set(), before.state.cuts] : askedFailure(placement)));
  if (!before) setUp();
}

function setUp() {
  byId("caption").textContent = LAYOUT.caption + (NODES.length > MOST_UNTHINNED ? " In a crowd, one mark stands for several switches." : "");
  watchMap({ onController: toggleFailure, onRisk: toggleCut, onLink: (link) => toggleCut(cutOf(link)), onNode: pick });
}

const toggled = (set, item) => new Set(set.has(item) ? [...set].filter((each) => each !== item) : [...set, item]);
const toggleCut = (cut) => showFailures(viewed.state.failed, toggled(viewed.state.cuts, cut));

function toggleFailure(c) {
  const failed = toggled(viewed.state.failed, c);
  if (failed.size < viewed.whole.placement.controllers.length) showFailures(failed, viewed.state.cuts);
  else byId("state").textContent = byId("answer-words").textContent = "That is the last controller: without it no switch has one.";
}

// The utilisation of each controller that cannot keep up, the fullest first.
const overloaded = (figures) =>
  new Map(figures.map((own, c) => [c, own.utilisation]).filter(([, used]) => used >= 1).sort((a, b) => b[1] - a[1]));

const redrawState = () => showFailures(viewed.state.failed, viewed.state.cuts);

function showFailures(failed, cuts) {
  const { whole, changes } = viewed;
  const state = (viewed.state = failed.size + cuts.size ? settle(whole.placement, failed, cuts) : whole);
  const sites = state.placement.controllers;
  const moved = state.served.filter((s) => state.domain[s] !== state.planned[s]);
  const figures = domainFigures(state);
  const full = overloaded(figures);
  // Lines from hundreds of switches would hide the map. Their new colours say the same.
  const marked = moved.length > MOST_DOTTED ? [] : moved;
  if (state.struck) drawMap(state, full, marked.map((s) => [SWITCHES[s], sites[state.domain[s]]]), []);
  else drawMap(state, full, changes.moves, changes.reassigned);
  if (byId("controllers")) drawTable(state, figures);
  if (byId("spread")) drawSpread(whole, state);
  const [alarms, rest] = describeState(whole, state, moved, figures);
  for (const id of ["state", "answer-words"]) byId(id).replaceChildren(folded(alarms, "alarm"), folded(rest));
  const keys = {
    today: TODAY.length, candidate: DATA.candidates.length, risk: riskSpots(currentRanges()).length,
    overloaded: full.size, stranded: SWITCHES.length - state.served.length,
  };
  for (const [key, any] of Object.entries(keys)) byId(`key-${key}`).hidden = !any;
  for (const watcher of watchers) watcher(state);
  fitTables();
}

function drawTable(state, figures) {
  const { controllers, series } = state.placement;
  const full = overloaded(figures);
  const time = (value) => (value === null ? "-" : value === Infinity ? "overloaded" : show(value, UNIT));
  const columns = [
    ["price", "Price", (price) => show(price, DATA.network.currency, EXACT)],
    ["switches", "Switches", show],
    ["sessions", "Sessions", show],
    ["avg-latency", "Mean latency", time],
    ["max-latency", "Worst latency", time],
    ["load", "Load/s", show],
    ["utilisation", "Used", showShare],
    ["max-response", "Worst response", time],
  ].filter(([key]) => key in figures[0] && !(DATA.queue && key === "avg-latency"));
  const barred = ["utilisation", "load", "switches"].find((key) => key in figures[0]);
  const longest = Math.max(1, most(figures.map((own) => own[barred])));
  const cell = (c, [key, , format]) => {
    const made = element("td", { className: "number" }, format(figures[c][key]));
    const style = `width:${(100 * figures[c][key]) / longest}%;background:${full.has(c) ? TONES.alarm : colour(series[c])}`;
    if (key === barred) made.append(element("span", { className: "bar", style }));
    return made;
  };
  const row = (c, place) => {
    const swatch = element("span", { className: "swatch", style: `color:${colour(series[c])}` }, shape(series[c]).glyph);
    const onchange = () => {
      toggleFailure(c);
      byId("controllers").querySelectorAll("input")[place].focus();
    };
    const [name, role, checked, server] = [siteName(state, c), roleOf(state, c), state.lost.has(c), figures[c].server];
    const disabled = checked ? !state.failed.has(c) : state.failed.size === controllers.length - 1;
    const box = element("input", { type: "checkbox", ariaLabel: `Fail ${name}`, checked, disabled, onchange });
    return element(
      "tr",
      { className: checked ? "failed" : full.has(c) || !state.serving.includes(c) ? "alarm" : "" },
      element("td", {}, element("label", {}, box, swatch, name + (role && ` (${role})`)), server ? element("small", {}, `Server: ${server}`) : ""),
      ...columns.map((column) => cell(c, column)),
    );
  };
  const header = columns.map(([, name]) => element("th", { className: "number" }, name));
  byId("controllers").parentElement.classList.toggle("long", controllers.length > 12);
  byId("controllers").replaceChildren(
    element("thead", {}, element("tr", {}, element("th", {}, "Controller", element("span", { className: "screen" }, " (tick to fail)")), ...header)),
    element("tbody", {}, ...viewed.order.map(row)),
  );
}

function drawSpread(whole, state) {
  const trace = ({ latency, served }, name, line) => {
    const order = [...served].sort((a, b) => latency[a] - latency[b]);
    const within = new Map(order.map((s, rank) => [latency[s], (100 * (rank + 1)) / SWITCHES.length]));
    const words = (s) =>
      `<b>${plain(DATA.labels[SWITCHES[s]])}</b>, ${show(latency[s], UNIT)}<br>` +
      `${showShare(within.get(latency[s]) / 100)} of the switches are this near`;
    return {
      name, mode: "lines", line: { shape: "hv", ...line }, hoverinfo: "text",
      x: [latency[order[0]], ...order.map((s) => latency[s])],
      y: [0, ...order.map((s) => within.get(latency[s]))],
      hovertext: [order[0], ...order].map(words),
    };
  };
  const traces = [trace(whole, "as planned", { color: colour(0) })];
  if (state.struck && state.served.length) traces.push(trace(state, "after the failure", { color: colour(5), dash: "dot" }));
  chart(byId("spread"), traces, {
    xaxis: { title: { text: `Latency (${UNIT})` }, range: [0, 1.03 * most([...whole.latency, ...state.latency].filter(Number.isFinite)) || 1] },
    yaxis: { title: { text: "Switches within" }, ticksuffix: "%", range: [0, 103] },
  });
}
