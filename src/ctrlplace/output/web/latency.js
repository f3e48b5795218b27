// The network, and where each switch goes. This mirrors assignment.py and cases.py of metrics/,
// and the tests hold it to their answers. Nodes are numbers, in file order.
"use strict";

const NODES = DATA.network.nodes;
const UNIT = DATA.network.unit;
const NUMBER = new Map(NODES.map((node, number) => [node.id, number]));
const LINKS = DATA.network.links.map((l) => [NUMBER.get(l.source), NUMBER.get(l.target), l.latency]);
const SWITCHES = [...NODES.keys()].filter((node) => NODES[node].switch !== false);
const NEIGHBOURS = NODES.map(() => []);
LINKS.forEach(([u, v, latency], link) => {
  NEIGHBOURS[u].push([v, latency, link]);
  NEIGHBOURS[v].push([u, latency, link]);
});
// A cut is {words, nodes, links}: a risk, a node, or all links between two nodes.
const RISKS = DATA.risks;

const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const sum = (values) => values.reduce((a, b) => a + b, 0);

// Dijkstra's algorithm, on a binary heap of [distance, node].
function distancesFrom(source, deadLinks) {
  const distance = new Float64Array(NODES.length).fill(Infinity);
  const heap = [[0, source]];
  distance[source] = 0;
  while (heap.length) {
    const [reached, node] = heap[0];
    const last = heap.pop();
    let hole = 0;
    for (let child = 1; child < heap.length; hole = child, child = 2 * hole + 1) {
      if (child + 1 < heap.length && heap[child + 1][0] < heap[child][0]) child++;
      if (last[0] <= heap[child][0]) break;
      heap[hole] = heap[child];
    }
    if (heap.length) heap[hole] = last;
    if (reached > distance[node]) continue;
    for (const [next, latency, link] of NEIGHBOURS[node]) {
      if (reached + latency >= distance[next] || deadLinks.has(link)) continue;
      distance[next] = reached + latency;
      let place = heap.length;
      for (; place && heap[(place - 1) >> 1][0] > distance[next]; place = (place - 1) >> 1) {
        heap[place] = heap[(place - 1) >> 1];
      }
      heap[place] = [distance[next], next];
    }
  }
  return distance;
}

// A row has the latency from a site to each switch, and under `toNode` that to any other site.
const keptRows = new Map(Object.entries(DATA.measured ?? {}).map(([site, row]) => [+site, row]));
DATA.between?.sites.forEach((site, i, sites) => {
  keptRows.get(site).toNode = Object.fromEntries(sites.map((other, j) => [other, DATA.between.table[i][j] ?? NaN]));
});

const BARRED = new Map(Object.entries(DATA.barred ?? {}).map(([site, switches]) => [+site, new Set(switches)]));

function latencyRow(site, deadLinks = new Set()) {
  if (!deadLinks.size && keptRows.has(site)) return keptRows.get(site);
  const distance = distancesFrom(site, deadLinks);
  const row = SWITCHES.length === NODES.length ? distance : Float64Array.from(SWITCHES, (node) => distance[node]);
  if (DATA.among) row.toNode = distance;
  if (!deadLinks.size) keptRows.set(site, row);
  return row;
}

// Each switch's controller, as a position in placement.controllers, and its latency, without the
// controllers `failed` and the `cuts`. A switch takes the first of its `homes` that serves and that
// it reaches, or else, unless --homes forbids it, the nearest that it may use. With none its domain is -1.
function settle(placement, failed = new Set(), cuts = new Set()) {
  const sites = placement.controllers;
  const all = [...sites.keys()].sort((a, b) => sites[a] - sites[b]);
  const hosted = new Map(sites.map((node, c) => [node, c]));
  const allowed = (c, s) => !BARRED.get(sites[c])?.has(s);
  const nearest = (rows, s, taken = []) => {
    const open = (c) => allowed(c, s) && !taken.some((rank) => rank[s] === c);
    const best = all.reduce((low, c) => (rows[c][s] < low && open(c) ? rows[c][s] : low), Infinity);
    return best < Infinity ? all.find((c) => rows[c][s] <= best + DATA.tolerance && open(c)) : null;
  };
  const whole = sites.map((site) => latencyRow(site));
  const own = (node, s) => (hosted.has(node) && allowed(hosted.get(node), s) ? hosted.get(node) : nearest(whole, s));
  const homes = [placement.homes[0] ?? SWITCHES.map(own)];
  while (homes.length < (DATA.homes ?? 2)) homes.push(placement.homes[homes.length] ?? SWITCHES.map((_, s) => nearest(whole, s, homes)));

  const down = new Set([...cuts].flatMap((cut) => cut.nodes));
  const deadLinks = new Set([...cuts].flatMap((cut) => cut.links));
  for (const node of down) for (const [, , link] of NEIGHBOURS[node]) deadLinks.add(link);
  const lost = new Set(all.filter((c) => failed.has(c) || down.has(sites[c])));
  const reach = sites.map((site, c) => (lost.has(c) ? null : latencyRow(site, deadLinks)));
  const apart = DATA.among ? reach.map((row) => sites.map((site, c) => (row && !lost.has(c) ? row.toNode[site] : Infinity))) : null;
  const serving = all.filter((c) => !lost.has(c) && (!DATA.cluster || commitTime(apart[c]) < Infinity));
  const never = new Float64Array(SWITCHES.length).fill(Infinity);
  const rows = reach.map((row, c) => (serving.includes(c) ? row : never));
  const struck = failed.size + cuts.size > 0;
  const domain = !struck ? homes[0] : SWITCHES.map((node, s) => {
    if (down.has(node)) return -1;
    const takes = (c) => rows[c]?.[s] < Infinity && allowed(c, s);
    const home = homes.map((rank) => rank[s]).find(takes);
    return home ?? (DATA.homes ? null : takes(hosted.get(node)) ? hosted.get(node) : nearest(rows, s)) ?? -1;
  });
  const latency = domain.map((c, s) => rows[c]?.[s] ?? Infinity);
  const served = [...SWITCHES.keys()].filter((s) => domain[s] >= 0);
  const stranded = [...SWITCHES.keys()].filter((s) => domain[s] < 0 && !down.has(SWITCHES[s]));
  return { placement, failed, cuts, struck, down, deadLinks, lost, serving, apart, rows, homes, planned: homes[0], domain, latency, served, stranded };
}

// A switch's homes, in the order in which it takes them.
const homesOf = ({ homes }, s) => homes.map((rank) => rank[s]).filter((c) => c !== null);

// Whether a node lies in the piece with the most switches: the limits are about that piece.
function promisedPiece({ down, deadLinks }) {
  let [inside, largest] = [(node) => !down.has(node), 0];
  let left = deadLinks.size ? [...NODES.keys()].filter(inside) : [];
  while (left.length > largest) {
    const distance = distancesFrom(left[0], deadLinks);
    const size = SWITCHES.filter((node) => distance[node] < Infinity).length;
    if (size > largest) [inside, largest] = [(node) => distance[node] < Infinity, size];
    left = left.filter((node) => distance[node] === Infinity);
  }
  return inside;
}
