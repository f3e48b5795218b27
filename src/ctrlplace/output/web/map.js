// The map. Positions come ready from maps/layout.py, so it is a plain chart that fetches nothing.
"use strict";

const LAYOUT = DATA.layout;
const POINTS = LAYOUT.points;
const FULL_SIZE = 11;
const SWITCH_SIZE = FULL_SIZE * LAYOUT.scale;
const STAR_SIZE = 12 + 8 * LAYOUT.scale;
const map = byId("map");
const CROWDED = NODES.length > 400;
let mapped = null;
document.body.classList.toggle("crowded", CROWDED);

const at = (nodes) => ({ x: nodes.map((n) => POINTS[n][0]), y: nodes.map((n) => POINTS[n][1]) });
const quiet = { mode: "lines", hoverinfo: "skip" };

// Lines between pairs of nodes. One that leaves the world at one edge comes back at the other.
function lineTrace(name, pairs, line) {
  const [x, y] = [[], []];
  const add = (a, b) => (x.push(a[0], b[0], null), y.push(a[1], b[1], null));
  const [left, right] = LAYOUT.edges ?? [-Infinity, Infinity];
  for (const [u, v] of pairs) {
    const [west, east] = [POINTS[u], POINTS[v]].sort((a, b) => a[0] - b[0]);
    if (east[0] - west[0] <= (right - left) / 2) {
      add(west, east);
      continue;
    }
    const share = (west[0] - left) / (west[0] - left + right - east[0]);
    const height = west[1] + share * (east[1] - west[1]);
    add(west, [left, height]);
    add(east, [right, height]);
  }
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
function linkTraces({ placement, domain }) {
  const domainAt = new Map(SWITCHES.map((node, s) => [node, domain[s]]));
  const coloured = new Map(PALETTE.colours.map((tone) => [tone, []]));
  const between = [];
  for (const link of LINKS) {
    const c = domainAt.get(link[0]);
    const within = c !== undefined && c === domainAt.get(link[1]);
    (within ? coloured.get(colour(placement.series[c])) : between).push(link);
  }
  if (DATA.measured) {
    for (const [node, c] of domainAt) {
      coloured.get(colour(placement.series[c])).push([node, placement.controllers[c]]);
    }
  }
  const width = 0.4 + 1.2 * LAYOUT.scale;
  return [
    lineTrace("links", between, { color: TONES.link, width: 0.65 * width }),
    ...[...coloured].map(([color, pairs]) => ({ ...lineTrace("links", pairs, { color, width }), opacity: 0.7 })),
  ];
}

function describeSwitch(state, s) {
  const sites = state.placement.controllers;
  const to = (c) => `${plain(DATA.labels[sites[c]])}, ${show(latencyRow(sites[c])[s], UNIT)}`;
  const moved = state.domain[s] !== state.planned[s];
  const spare = !moved && state.backup[s] !== undefined && !state.failed.has(state.backup[s]);
  return [
    `Controller: ${to(state.domain[s])}`,
    ...(moved ? [`Before the failure: ${to(state.planned[s])}`] : []),
    ...(spare ? [`Backup: ${to(state.backup[s])}`] : []),
  ].join("<br>");
}

function nodeTraces(state) {
  const { controllers, series } = state.placement;
  const heading = (node) => `<b>${plain(DATA.labels[node])}</b><br>`;
  const hover = { mode: "markers", hoverinfo: "text" };
  const others = [...NODES.keys()].filter((node) => NODES[node].switch === false);
  const describeController = (node, c) => {
    const own = SWITCHES.indexOf(node);
    const role = state.failed.has(c)
      ? "A failed controller. Click to restore it."
      : `Controls ${state.domain.filter((d) => d === c).length} of the switches. Click to fail it.`;
    const guest = own >= 0 && state.domain[own] !== c;
    return heading(node) + role + (guest ? `<br>The switch here:<br>${describeSwitch(state, own)}` : "");
  };
  return [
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
        color: state.domain.map((c) => colour(series[c])),
        symbol: state.domain.map((c) => shape(series[c]).plotly),
        line: { color: TONES.ink, width: 0.7 * LAYOUT.scale },
      },
    },
    // In a crowd, a star needs a clearing.
    { ...at(CROWDED ? controllers : []), mode: "markers", hoverinfo: "skip", marker: { size: 1.3 * STAR_SIZE, color: "#fff", opacity: 0.85 } },
    {
      name: "controllers", ...at(controllers), ...hover,
      hovertext: controllers.map(describeController),
      marker: {
        size: STAR_SIZE,
        color: series.map((style, c) => (state.failed.has(c) ? "#fff" : colour(style))),
        symbol: series.map((_, c) => (state.failed.has(c) ? "x" : "star")),
        line: { color: "#000", width: 1.4 },
      },
    },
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

function toPixels([[left, right], [bottom, top]]) {
  const [width, height] = [map.clientWidth, map.clientHeight];
  return (node) => ({
    x: ((POINTS[node][0] - left) / (right - left)) * width,
    y: ((top - POINTS[node][1]) / (top - bottom)) * height,
  });
}

function labelTrace({ placement }, pixels, switchSize) {
  const hosts = new Set(placement.controllers);
  const mark = (node, bold) => ({ node, bold, ...pixels(node), radius: bold ? 0.7 * STAR_SIZE : 0.6 * switchSize });
  const marks = [
    ...placement.controllers.map((node) => mark(node, true)),
    ...SWITCHES.filter((node) => !hosts.has(node)).map((node) => mark(node, false)),
  ];
  const labels = placeLabels(marks, map.clientWidth, map.clientHeight);
  return {
    name: "labels", ...at(labels.map((l) => l.node)), mode: "markers+text", hoverinfo: "skip",
    text: labels.map((l) => (l.bold ? `<b>${plain(l.text)}</b>` : plain(l.text))),
    textposition: labels.map((l) => l.side),
    textfont: { size: labels.map((l) => l.size), color: TONES.ink, shadow: "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff" },
    marker: { size: labels.map((l) => 1.5 * l.radius), opacity: 0 },
  };
}

// `dotted` are pairs of nodes to join, and `ringed` nodes to ring.
function drawMap(state, dotted, ringed) {
  const ring = { symbol: "circle-open", size: SWITCH_SIZE + 9, color: TONES.ink, line: { width: 1.2 } };
  const traces = [
    ...backgroundTraces(),
    ...linkTraces(state),
    lineTrace("moves", dotted, { color: TONES.ink, width: 1.1, dash: "dot" }),
    { name: "moved", ...at(ringed), mode: "markers", hoverinfo: "skip", marker: ring },
    ...nodeTraces(state),
  ];
  mapped = { state, traces };
  return redrawMap();
}

function redrawMap(ranges = currentRanges()) {
  const [across, up] = ranges;
  // Zooming in thins the crowd, and the markers grow back.
  const zoom = (fittedRanges()[0][1] - fittedRanges()[0][0]) / (across[1] - across[0]);
  const size = Math.min(FULL_SIZE, SWITCH_SIZE * Math.max(1, zoom) ** 0.35);
  const sized = (trace) => (trace.name === "switches" ? { ...trace, marker: { ...trace.marker, size } } : trace);
  return chart(
    map,
    [...mapped.traces.map(sized), labelTrace(mapped.state, toPixels(ranges), size)],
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

// Call once the map is drawn. In a crowd Plotly prefers a small marker to the star above it, so
// a click is matched to the controllers here.
function watchMap(onController) {
  let waiting = null;
  map.on("plotly_relayout", ({ autosize }) => {
    clearTimeout(waiting); // names are placed once the wheel rests
    waiting = setTimeout(() => redrawMap(autosize ? fittedRanges() : currentRanges()), 150);
  });
  map.on("plotly_click", ({ event }) => {
    const [corner, pixels] = [map.getBoundingClientRect(), toPixels(currentRanges())];
    const away = mapped.state.placement.controllers.map(pixels).map(({ x, y }) =>
      Math.hypot(corner.left + x - event.clientX, corner.top + y - event.clientY));
    if (least(away) <= 0.75 * STAR_SIZE) onController(away.indexOf(least(away)));
  });
}
