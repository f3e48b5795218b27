// A map of very many nodes draws only what is in view, and one mark for each crowd.
"use strict";

const MOST_UNTHINNED = 5000;
const MOST_SQUARES = 2500;

// The traces of nodes and links, less what lies outside `ranges`. Where that leaves too many, the
// first node in each square of a grid stands for the rest, and the links join such nodes.
function thinned(traces, points, [[left, right], [bottom, top]]) {
  if (points.length <= MOST_UNTHINNED) return traces;
  const margin = (right - left) / 10;
  const near = (x, y, u = x, v = y) =>
    Math.max(x, u) >= left - margin && Math.min(x, u) <= right + margin && Math.max(y, v) >= bottom - margin && Math.min(y, v) <= top + margin;
  const seen = points.filter(([x, y]) => near(x, y));
  const firsts = new Map();
  let side = (right - left) / 300;
  const square = (x, y) => Math.floor((x - left + margin) / side) + 1000 * Math.floor((y - bottom + margin) / side);
  while (seen.length > MOST_SQUARES) {
    for (const point of seen) if (!firsts.has(square(...point))) firsts.set(square(...point), point);
    if (firsts.size <= MOST_SQUARES) break;
    side *= 1.05 * Math.sqrt(firsts.size / MOST_SQUARES);
    firsts.clear();
  }

  function marks(trace) {
    const { x, y, hovertext, marker } = trace;
    const drawn = new Set();
    const kept = [...x.keys()].filter((i) => {
      if (!near(x[i], y[i])) return false;
      const key = 2 * square(x[i], y[i]) + (marker.symbol?.[i] === "x"); // a crowd hides no cross
      return !firsts.size || (!drawn.has(key) && drawn.add(key));
    });
    const some = (values) => (Array.isArray(values) ? kept.map((i) => values[i]) : values);
    const line = { color: some(marker.line.color), width: some(marker.line.width) };
    return { ...trace, x: some(x), y: some(y), hovertext: some(hovertext), marker: { ...marker, color: some(marker.color), symbol: some(marker.symbol), line } };
  }

  function lines(trace) {
    const [x, y, drawn] = [[], [], new Set()];
    const end = (i) => (near(trace.x[i], trace.y[i]) && firsts.get(square(trace.x[i], trace.y[i]))) || [trace.x[i], trace.y[i]];
    for (let i = 0; i < trace.x.length; i += 3) {
      if (!near(trace.x[i], trace.y[i], trace.x[i + 1], trace.y[i + 1])) continue;
      const [a, b] = [end(i), end(i + 1)];
      if (a === b || drawn.has(`${a} ${b}`)) continue;
      drawn.add(`${a} ${b}`);
      x.push(a[0], b[0], null);
      y.push(a[1], b[1], null);
    }
    return { ...trace, x, y };
  }

  const thinners = { switches: marks, others: marks, candidates: marks, links: lines };
  return traces.map((trace) => thinners[trace.name]?.(trace) ?? trace);
}
