// The page of a trade-off.
"use strict";

const CRITERIA = DATA.criteria;
const FRONTIER = DATA.points;
const SAVED = CRITERIA.map(({ weight }) => weight);
let ranked = rank(FRONTIER, CRITERIA, DATA.places.length);
let shown = ranked[0];

function siteNames(position, limit) {
  const { controllers, servers } = DATA.placements[position];
  return nameAll(controllers.map((node, c) => DATA.labels[node] + (servers ? ` [${servers[c]}]` : "")), limit);
}

const showValue = ({ share, exact, unit }, value, digits = 3) =>
  share ? showShare(value, digits) : show(value, unit, exact ? EXACT : digits);

// The choice, its runners-up and, if it is none of them, the point on the map.
function drawRanking() {
  const listed = [...new Set([...ranked, shown])];
  const digits = CRITERIA.map((_, c) => digitsApart(listed.map((p) => FRONTIER[p][c])));
  const number = (tag, text) => element(tag, { className: "number" }, text);
  const row = (p, place) => {
    const score = leastScore(FRONTIER[p], CRITERIA);
    return element(
      "tr",
      { className: p === shown ? "shown" : "", onclick: () => showPoint(p) },
      element("td", {}, place < ranked.length ? DATA.places[place] : `Point ${p + 1}`),
      element("td", {}, folded(siteNames(p, 30))),
      ...CRITERIA.map((criterion, c) => number("td", showValue(criterion, FRONTIER[p][c], digits[c]))),
      number("td", Number.isFinite(score) ? show(Number(score.toFixed(9))) : "-"),
    );
  };
  const header = [element("th", {}, "Rank"), element("th", {}, "Sites"), ...CRITERIA.map(({ name }) => number("th", name)), number("th", "Score")];
  byId("ranking").replaceChildren(element("thead", {}, element("tr", {}, ...header)), element("tbody", {}, ...listed.map(row)));
  const moved = CRITERIA.some(({ weight }, c) => weight !== SAVED[c]);
  // A saved result keeps each weight that is not given, so one that is back at 1 is named too.
  const flags = CRITERIA.filter(({ weight }, c) => weight < 1 || SAVED[c] < 1).map(({ name, weight }) => `--weight ${name}=${show(weight, "", EXACT)}`);
  byId("words").textContent = moved
    ? `This is for the priorities below (${flags.join(" ")}). The sentence at the top and the tables further down are for the saved ones.`
    : "";
}

function drawFrontier() {
  const [across, up] = ["across", "up"].map((id) => byId(id).selectedIndex);
  const values = (p) => CRITERIA.map((each, c) => plain(`${each.name} ${showValue(each, FRONTIER[p][c])}`));
  const trace = (name, positions, marker) => ({
    name, marker, mode: "markers", customdata: positions, hoverinfo: "text",
    x: positions.map((p) => FRONTIER[p][across]),
    y: positions.map((p) => FRONTIER[p][up]),
    hovertext: positions.map((p) => [`<b>${plain(closed(siteNames(p, 3)))}</b>`, ...values(p)].join("<br>")),
  });
  const those = (wanted) => [...FRONTIER.keys()].filter((p) => acceptable(FRONTIER[p], CRITERIA) === wanted);
  const size = FRONTIER.length > 200 ? 5 : 8;
  const traces = [
    trace("past a reservation level", those(false), { size, color: TONES.link, symbol: "circle-open" }),
    trace("frontier", those(true), { size, color: colour(0), opacity: 0.75 }),
    trace("choice", [ranked[0]], { size: 13, color: colour(1), symbol: "diamond", line: { color: TONES.ink, width: 1 } }),
    { ...trace("on the map", [shown], { size: 24, color: TONES.ink, symbol: "circle-open" }), hoverinfo: "skip" },
  ];
  chart(byId("chart"), traces, {
    uirevision: `${across} ${up}`,
    xaxis: { title: { text: plain(CRITERIA[across].title) } },
    yaxis: { title: { text: plain(CRITERIA[up].title) } },
  });
}

function showPoint(position) {
  shown = position;
  byId("point").value = position + 1;
  drawRanking();
  drawFrontier();
  view(DATA.placements[position], position === DATA.focus.position ? "" : `On the map: point ${position + 1}. The verdict is about point ${DATA.focus.position + 1}.`);
}

// A priority is one over the weight, so that more is more.
function weightRow(criterion) {
  const priority = 1 / criterion.weight;
  const figure = element("span", { className: "number" }, `${show(priority)}x`);
  const slider = element("input", { type: "range", min: 1, max: Math.max(20, Math.ceil(priority)), step: 0.1 });
  slider.value = priority;
  slider.oninput = () => {
    criterion.weight = 1 / slider.valueAsNumber;
    figure.textContent = `${show(slider.valueAsNumber)}x`;
    ranked = rank(FRONTIER, CRITERIA, DATA.places.length);
    if (ranked[0] !== shown) return showPoint(ranked[0]);
    drawRanking();
    drawFrontier();
    fitTables();
  };
  return element("label", {}, element("span", {}, criterion.name), slider, figure);
}

// The point on the map as a plan, whichever controllers are failed there.
function shownPlan() {
  const state = viewed.whole;
  const ids = state.placement.controllers.map((node) => NODES[node].id);
  const bySwitch = (positions) =>
    Object.fromEntries(positions.flatMap((c, s) => (c === null ? [] : [[NODES[SWITCHES[s]].id, ids[c]]])));
  return {
    ...DATA.blank,
    network: DATA.network,
    question: { ...DATA.blank.question, at: ids },
    controllers: ids,
    assignment: bySwitch(state.domain),
    backup: bySwitch(state.homes[1] ?? []),
    homes: Object.fromEntries(SWITCHES.map((node, s) => [NODES[node].id, homesOf(state, s).map((c) => ids[c])])),
    leader: ids[state.placement.leader] ?? null,
    metrics: {
      ...planFigures(state),
      ...Object.fromEntries(CRITERIA.map(({ name }, c) => [name, FRONTIER[shown][c]]).filter(([name]) => name !== "controllers")),
    },
    domains: Object.fromEntries(domainFigures(state).map((figures, c) => [ids[c], figures])),
    notes: [`Point ${shown + 1} of ${FRONTIER.length} on a trade-off's frontier, saved from its report.`],
  };
}

byId("save").onclick = () => download("plan.json", "application/json", JSON.stringify(shownPlan()));
byId("point").max = FRONTIER.length;
byId("point").onchange = ({ target }) => showPoint(target.value && target.validity.valid ? target.valueAsNumber - 1 : shown);
["across", "up"].forEach((id, axis) => {
  byId(id).append(...CRITERIA.map(({ name }) => element("option", {}, name)));
  byId(id).selectedIndex = DATA.focus.axes[axis];
  byId(id).onchange = drawFrontier;
});
byId("weights").append(...CRITERIA.map(weightRow));
showPoint(shown);
byId("chart").on("plotly_click", ({ points }) => showPoint(points[0].customdata));
