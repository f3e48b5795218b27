// The map. Positions come ready from maps/layout.py, so it is a plain chart that fetches nothing.
"use strict";

const LAYOUT = DATA.layout;
const POINTS = LAYOUT.points;
const FULL_SIZE = 11;
const SWITCH_SIZE = FULL_SIZE * LAYOUT.scale;
const STAR_SIZE = 12 + 8 * LAYOUT.scale;
const map = byId("map");
const CROWDED = NODES.length > 400;
const MOST_NAMED_LINKS = 2000;
const MOST_MARKED_RISKS = 30;
const TODAY = DATA.today?.controllers ?? [];
const NEIGHBOURHOOD = 30;
let mapped = null;
let picked = null; // the node whose details are shown
document.body.classList.toggle("crowded", CROWDED);
const [ACROSS, UP] = [0, 1].map((axis) => LAYOUT.box[1][axis] - LAYOUT.box[0][axis]);
map.style.maxHeight = `max(300px, ${(120 * UP) / ACROSS}cqw)`;

const at = (nodes) => ({ x: nodes.map((n) => POINTS[n][0]), y: nodes.map((n) => POINTS[n][1]) });
const quiet = { mode: "lines", hoverinfo: "skip" };

// The line between two nodes. One that leaves the world at one edge comes back at the other.
function segments([u, v]) {
  const [left, right] = LAYOUT.edges ?? [-Infinity, Infinity];
  const [west, east] = [POINTS[u], POINTS[v]].sort((a, b) => a[0] - b[0]);
  if (east[0] - west[0] <= (right - left) / 2) return [[west, east]];
  const share = (west[0] - left) / (west[0] - left + right - east[0]);
  const height = west[1] + share * (east[1] - west[1]);
  return [[west, [left, height]], [east, [right, height]]];
}

function alongLink(link, share) {
  const [[a, b]] = segments(LINKS[link]);
  return a.map((start, axis) => start + share * (b[axis] - start));
}

function lineTrace(name, pairs, line) {
  const lines = pairs.flatMap(segments);
  const [x, y] = [0, 1].map((axis) => lines.flatMap(([a, b]) => [a[axis], b[axis], null]));
  return { name, x, y, line, ...quiet };
}

function backgroundTraces() {
  if (!LAYOUT.land) return [];
  const [left, right] = LAYOUT.edges;
  const coast = { color: TONES.coast, width: 0.7 };
  const area = ([x, y], fillcolor) => ({ x, y, fill: "toself", fillcolor, line: coast, ...quiet });
  const [x, y] = LAYOUT.borders;
  return [
    area([[left, right, right, left, left], [-90, -90, 90, 90, -90]], TONES.sea),
    area(LAYOUT.land, TONES.land),
    { x, y, line: { color: TONES.border, width: 0.8 }, ...quiet },
  ];
}

// A link within a domain has its colour. A matrix has no links, so switches join their controllers.
function linkTraces(state) {
  const { placement, domain, served, deadLinks } = state;
  const domainAt = new Map(served.map((s) => [SWITCHES[s], domain[s]]));
  const coloured = new Map(PALETTE.colours.map((tone) => [tone, []]));
  const [between, grey] = [[], byDowntime(state)];
  for (const link of LINKS.filter((_, l) => !deadLinks.has(l))) {
    const c = domainAt.get(link[0]);
    const within = c !== undefined && c === domainAt.get(link[1]) && !grey;
    (within ? coloured.get(colour(placement.series[c])) : between).push(link);
  }
  if (DATA.measured) {
    for (const [node, c] of domainAt) {
      (grey ? between : coloured.get(colour(placement.series[c]))).push([node, placement.controllers[c]]);
    }
  }
  const width = 0.4 + 1.2 * LAYOUT.scale;
  return [
    lineTrace("links", between, { color: TONES.link, width: 0.65 * width }),
    ...[...coloured].map(([color, pairs]) => ({ ...lineTrace("links", pairs, { color, width }), opacity: 0.7 })),
    lineTrace("dead links", [...deadLinks].map((l) => LINKS[l]), { color: TONES.alarm, width: 2.5, dash: "3px,3px" }),
  ];
}

// Plotly hovers over points only, so each link has an unseen one at its middle.
function middleTrace({ deadLinks }) {
  const links = LINKS.length > MOST_NAMED_LINKS ? [] : [...LINKS.keys()];
  const [x, y] = [0, 1].map((axis) => links.map((l) => alongLink(l, 0.5)[axis]));
  const describe = (l) =>
    `<b>${plain(linkName(l))}</b><br>${deadLinks.has(l) ? "Down." : `${show(LINKS[l][2], UNIT)}. Click to fail it.`}`;
  return { name: "middles", x, y, mode: "markers", marker: { size: 6, opacity: 0 }, hoverinfo: "text", hovertext: links.map(describe) };
}

const linkName = (link) => `${DATA.labels[LINKS[link][0]]} - ${DATA.labels[LINKS[link][1]]}`;

// A risk's sign stands beside its first node or, if it has none, on its longest link.
function riskSpots(ranges) {
  const perPixel = (ranges[0][1] - ranges[0][0]) / map.clientWidth;
  const uses = new Map();
  return (RISKS.length > MOST_MARKED_RISKS ? [] : RISKS).filter((r) => r.nodes.length + r.links.length).map((risk) => {
    const link = risk.links.reduce((a, b) => (LINKS[b][2] > LINKS[a][2] ? b : a), risk.links[0]);
    const key = risk.nodes.length ? `node ${risk.nodes[0]}` : link;
    const turn = uses.get(key) ?? 0;
    uses.set(key, turn + 1);
    if (!risk.nodes.length) return { risk, spot: alongLink(link, (0.62 + 0.38 * turn) % 1 * 0.6 + 0.3) };
    const [x, y] = POINTS[risk.nodes[0]];
    return { risk, spot: [x + 22 * perPixel * Math.cos(0.9 + turn), y + 22 * perPixel * Math.sin(0.9 + turn)] };
  });
}

function riskTrace({ cuts }, spots) {
  const describe = ({ risk }) => {
    const members = [...risk.nodes.map((node) => DATA.labels[node]), ...new Set(risk.links.map(linkName))];
    const lines = [...members.slice(0, 6), ...(members.length > 6 ? [`and ${members.length - 6} more`] : [])];
    return [`<b>${plain(risk.name)}</b>`, ...lines.map(plain), `Click to ${cuts.has(risk) ? "restore" : "fail"} it.`].join("<br>");
  };
  return {
    name: "risks", x: spots.map(({ spot }) => spot[0]), y: spots.map(({ spot }) => spot[1]),
    mode: "markers+text", text: "!", textfont: { size: 9, color: spots.map(({ risk }) => (cuts.has(risk) ? "#fff" : "#000")) },
    hoverinfo: "text", hovertext: spots.map(describe),
    marker: { symbol: "triangle-up", size: 15, color: spots.map(({ risk }) => (cuts.has(risk) ? TONES.alarm : TONES.risk)), line: { color: "#000", width: 0.8 } },
  };
}

const describeSwitch = (state, s) => switchLines(state, s).map(plain).join("<br>");

const outline = (name, nodes, symbol, size, color, width) =>
  ({ name, ...at(nodes), mode: "markers", hoverinfo: "skip", marker: { symbol, size, color, line: { width, color } } });

// `full` maps each overloaded controller to its utilisation.
function nodeTraces(state, full) {
  const { controllers, series } = state.placement;
  const heading = (node) => `<b>${plain(DATA.labels[node])}</b><br>`;
  const hover = { mode: "markers", hoverinfo: "text" };
  const others = [...NODES.keys()].filter((node) => NODES[node].switch === false);
  const hosts = new Set([...controllers, ...TODAY]);
  const describeController = (node, c) => {
    const own = SWITCHES.indexOf(node);
    const role = state.lost.has(c)
      ? `A failed controller.${state.failed.has(c) ? " Click to restore it." : ""}`
      : `${state.serving.includes(c) ? `Controls ${show(state.domain.filter((d) => d === c).length)} of the switches` : "It has no quorum"}. Click to fail it.`;
    const guest = own >= 0 && state.domain[own] !== c;
    return heading(node) + role + (guest ? `<br>The switch here:<br>${describeSwitch(state, own)}` : "");
  };
  const red = (c) => c < 0 || full.has(c);
  const downtime = byDowntime(state) && state.placement.downtime;
  const starColour = (c) => {
    const own = downtime && downtime[SWITCHES.indexOf(controllers[c])];
    return state.lost.has(c) ? "#fff" : !downtime ? colour(series[c]) : own ? downtimeColour(own) : TONES.link;
  };
  return [
    outline("candidates", DATA.candidates.filter((node) => !hosts.has(node)), "hexagon-open", SWITCH_SIZE + 11 * LAYOUT.scale, TONES.muted, 1.3),
    {
      name: "today", ...at(TODAY), mode: "markers", hoverinfo: "skip",
      marker: { symbol: "star", size: STAR_SIZE + 6, color: "rgba(255,255,255,0.7)", line: { color: TONES.ink, width: 1.2 } },
    },
    {
      name: "others", ...at(others), ...hover,
      hovertext: others.map((node) => `${heading(node)}No switch`),
      marker: { size: 0.55 * SWITCH_SIZE, color: "#fff", line: { color: TONES.muted, width: LAYOUT.scale } },
    },
    {
      name: "switches", ...at(SWITCHES), ...hover,
      hovertext: SWITCHES.map((node, s) => heading(node) + describeSwitch(state, s)),
      marker: {
        size: SWITCH_SIZE,
        color: state.domain.map((c, s) => (c < 0 ? TONES.alarm : downtime ? downtimeColour(downtime[s]) : colour(series[c]))),
        symbol: state.domain.map((c) => (c < 0 ? "x" : shape(series[c]).plotly)),
        line: { color: state.domain.map((c) => (red(c) ? TONES.alarm : TONES.ink)), width: state.domain.map((c) => (full.has(c) ? 2.6 : 0.7) * LAYOUT.scale) },
      },
    },
    // In a crowd, a star needs a clearing.
    { ...at(CROWDED ? controllers : []), mode: "markers", hoverinfo: "skip", marker: { size: 1.3 * STAR_SIZE, color: "#fff", opacity: 0.85 } },
    {
      name: "controllers", ...at(controllers), ...hover,
      hovertext: controllers.map(describeController),
      marker: {
        size: STAR_SIZE,
        color: controllers.map((_, c) => starColour(c)),
        symbol: series.map((_, c) => (state.lost.has(c) ? "x" : "star")),
        line: { color: "#000", width: 1.4 },
      },
    },
    outline("overloaded", [...full.keys()].map((c) => controllers[c]), "star", STAR_SIZE + 2, TONES.alarm, 1.4),
  ];
}

// The axes' ranges that fit the whole network.
function fittedRanges() {
  const [low, high] = LAYOUT.box;
  const sizes = [map.clientWidth || 800, map.clientHeight || 500];
  const perPixel = most(sizes.map((size, axis) => (high[axis] - low[axis]) / size));
  return sizes.map((size, axis) => [-1, 1].map((side) => (low[axis] + high[axis] + side * size * perPixel) / 2));
}

const currentRanges = () => (map.layout ? [map.layout.xaxis.range, map.layout.yaxis.range] : fittedRanges());

// Those that have a node in the middle, and about its `NEIGHBOURHOOD` in view.
function rangesAround(node) {
  const halves = fittedRanges().map(([low, high]) => (high - low) / 2);
  const reaches = Float64Array.from(POINTS, (point) => most(halves.map((half, axis) => Math.abs(point[axis] - POINTS[node][axis]) / half)));
  const share = Math.max(1e-4, Math.min(1, reaches.sort()[NEIGHBOURHOOD] ?? 1));
  return halves.map((half, axis) => [POINTS[node][axis] - share * half, POINTS[node][axis] + share * half]);
}

function toPixels([[left, right], [bottom, top]]) {
  const [width, height] = [map.clientWidth, map.clientHeight];
  return ([x, y]) => ({ x: ((x - left) / (right - left)) * width, y: ((top - y) / (top - bottom)) * height });
}

// A name has no halo, which would erase the links under it, except where it stands in a crowd.
function labelTrace({ state, full }, spots, pixels, switchSize) {
  const { controllers } = state.placement;
  const sought = picked === null || controllers.includes(picked) ? [] : [picked];
  const marked = new Set([...controllers, ...sought, ...TODAY, ...DATA.candidates]);
  const mark = (node, bold, radius) => ({ node, bold, radius, name: DATA.labels[node], ...pixels(POINTS[node]) });
  const star = (node, c) => {
    const made = mark(node, true, 0.7 * STAR_SIZE + 3 * TODAY.includes(node));
    const notes = [roleOf(state, c), full.has(c) && showShare(full.get(c))].filter(Boolean).join(", ");
    return { ...made, name: made.name + (notes && ` (${notes})`), alarm: full.has(c) || roleOf(state, c) === "no quorum" };
  };
  const stars = controllers.map(star);
  const marks = [
    ...sought.map((node) => mark(node, true, 14)),
    ...stars.filter((m) => m.alarm),
    ...stars.filter((m) => !m.alarm),
    ...spots.map(({ spot }) => ({ bold: true, radius: 8, ...pixels(spot) })),
    ...[...marked].slice(controllers.length + sought.length).map((node) => mark(node, false, TODAY.includes(node) ? 0.6 * STAR_SIZE + 3 : switchSize)),
    ...SWITCHES.filter((node) => !marked.has(node)).map((node) => mark(node, false, 0.6 * switchSize)),
  ];
  const lines = LINKS.length > MOST_NAMED_LINKS ? [] : LINKS.flatMap(segments).map((ends) => ends.map(pixels));
  const labels = placeLabels(marks, lines, map.clientWidth, map.clientHeight);
  return {
    name: "labels", ...at(labels.map((l) => l.node)), mode: "markers+text", hoverinfo: "skip",
    text: labels.map((l) => l.text.map((line) => (l.bold ? `<b>${plain(line)}</b>` : plain(line))).join("<br>")),
    textposition: labels.map((l) => l.side),
    textfont: {
      size: labels.map((l) => l.size),
      color: labels.map((l) => (l.alarm ? TONES.alarm : TONES.ink)),
      shadow: NODES.length > MOST_LABELS ? "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff" : "none",
    },
    marker: { size: labels.map((l) => 1.5 * l.radius), opacity: 0 },
  };
}

// `dotted` are pairs of nodes to join, and `ringed` nodes to ring.
function drawMap(state, full, dotted, ringed) {
  const ring = { symbol: "circle-open", size: SWITCH_SIZE + 9, color: TONES.ink, line: { width: 1.2 } };
  const traces = [
    ...backgroundTraces(),
    ...linkTraces(state),
    lineTrace("moves", dotted, state.struck ? { color: TONES.muted, width: 0.7, dash: "dot" } : { color: TONES.ink, width: 1.1, dash: "dot" }),
    { name: "moved", ...at(ringed), mode: "markers", hoverinfo: "skip", marker: ring },
    middleTrace(state),
    ...nodeTraces(state, full),
  ];
  mapped = { state, full, traces };
  return redrawMap();
}

function redrawMap(ranges = currentRanges()) {
  const [across, up] = ranges;
  // Zooming in thins the crowd, and the markers grow back.
  const zoom = (fittedRanges()[0][1] - fittedRanges()[0][0]) / (across[1] - across[0]);
  const room = Math.min(1, Math.sqrt(map.clientWidth / 600));
  const size = Math.min(FULL_SIZE, room * SWITCH_SIZE * Math.max(1, zoom) ** 0.35);
  const spots = riskSpots(ranges);
  const ring = outline("picked", picked === null ? [] : [picked], "circle-open", 26, TONES.ink, 2.5);
  const sized = (trace) => (trace.name === "switches" ? { ...trace, marker: { ...trace.marker, size } } : trace);
  return chart(
    map,
    [...thinned(mapped.traces, POINTS, ranges).map(sized), ring, riskTrace(mapped.state, spots), labelTrace(mapped, spots, toPixels(ranges), size)],
    {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      dragmode: "pan",
      xaxis: { visible: false, automargin: false, range: [...across] },
      yaxis: { visible: false, automargin: false, range: [...up], scaleanchor: "x" },
    },
    { scrollZoom: true, doubleClick: "reset", modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]] },
  );
}

function distanceToLine(p, [a, b]) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const share = Math.max(0, Math.min(1, ((p.x - a.x) * dx + (p.y - a.y) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(a.x + share * dx - p.x, a.y + share * dy - p.y);
}

// Call once the map is drawn. Plotly knows no click on a line, and in a crowd it prefers a small
// marker to the star above it. So a click is matched here.
function watchMap({ onController, onRisk, onLink, onNode }) {
  let waiting = null;
  map.on("plotly_relayout", ({ autosize }) => {
    clearTimeout(waiting); // names are placed once the wheel rests
    waiting = setTimeout(() => redrawMap(autosize ? fittedRanges() : currentRanges()), 150);
  });
  // Pointer events, because Plotly's own click does not serve a finger.
  let pressed = null;
  addEventListener("pointerdown", (event) => {
    pressed = event.isPrimary && !event.button && event.target.closest("#map .draglayer") ? event : null;
  });
  addEventListener("pointerup", (event) => {
    if (!pressed || Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 6) return;
    const [corner, pixels] = [map.getBoundingClientRect(), toPixels(currentRanges())];
    const click = { x: event.clientX - corner.left, y: event.clientY - corner.top };
    const away = (spot) => distanceToLine(click, [pixels(spot), pixels(spot)]);
    const spots = riskSpots(currentRanges());
    const stars = mapped.state.placement.controllers.map((node) => away(POINTS[node]));
    const nodes = POINTS.map(away);
    // A miss is more likely meant for a node than for one of the links that meet there.
    const targets = [
      [spots.map(({ spot }) => away(spot)), 8, (r) => onRisk(spots[r].risk)],
      [stars, STAR_SIZE * (least(nodes) < least(stars) ? 0.4 : 0.75), onController],
      [nodes, event.pointerType === "touch" ? 22 : 15, onNode],
      [LINKS.map((link) => least(segments(link).map((ends) => distanceToLine(click, ends.map(pixels))))), 7, onLink],
    ];
    const [distances, , act] = targets.find(([each, reach]) => least(each) <= reach) ?? [];
    if (act) act(distances.indexOf(least(distances)));
    else if (picked !== null) onNode(null);
  });
  let before = null;
  printers.push((printing) => {
    if (printing) before = structuredClone(currentRanges());
    fitChart(map);
    redrawMap(printing ? fittedRanges() : before);
  });
}
