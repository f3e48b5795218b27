// A state's figures, under the names of a plan's JSON. This mirrors metrics/queue.py, and the tests
// hold it to its numbers. Each figure is that of its worst scenario and its worst leader.
"use strict";

const SCENARIOS = DATA.scenarios; // {name, rates}. Without several there is one, whose rates may be null.
let scenarios = SCENARIOS; // those that count

const capacityOf = (placement, c) => placement.capacities?.[c] ?? DATA.capacities?.[placement.controllers[c]];
const isFull = (capacity, load) => load >= capacity * (1 - DATA.tolerance);
const waitAt = (capacity, load) => (!isFull(capacity, load) ? DATA.queue.wait / (capacity - load) : Infinity);

// Of sets of figures with the same keys, the greatest of each. Null is no figure.
const worstOf = (sets) =>
  sets.reduce((a, b) => Object.fromEntries(Object.keys(a).map((key) => [key, a[key] === null || b[key] > a[key] ? b[key] : a[key]])));

// By controller: sums over those of `members` that it serves.
function totals({ placement, domain, latency }, members, rates) {
  const found = placement.controllers.map((_, c) => ({ capacity: capacityOf(placement, c), switches: 0, load: 0, weight: 0, weighted: 0, latency: 0, farthest: 0 }));
  for (const s of members) {
    const [own, weight] = [found[domain[s]], DATA.weighted ? rates[s] : 1];
    own.switches++;
    own.load += rates?.[s] ?? 0;
    own.weight += weight;
    own.weighted += weight * latency[s];
    own.latency += latency[s];
    own.farthest = Math.max(own.farthest, latency[s]);
  }
  return found;
}

// Over the switches of some controllers. `commits` are the `commitWaits` of the same controllers.
function timesOver(domains, commits) {
  const whole = (key) => sum(domains.map((own) => own[key]));
  const used = [...domains.keys()].filter((c) => domains[c].switches);
  const figures = {
    "avg-latency": whole("weight") ? whole("weighted") / whole("weight") : null,
    "max-latency": used.length ? most(domains.map((own) => own.farthest)) : null,
  };
  const add = (name, trips, wait) => {
    const each = (time) => commits.map((waits) => used.map((c) => time(domains[c], waits[c] + wait(domains[c]))));
    figures[`avg-${name}`] = most(each((own, waited) => trips * own.latency + own.switches * waited).map(sum)) / whole("switches");
    figures[`max-${name}`] = most(each((own, waited) => trips * own.farthest + waited).map(most));
  };
  if (used.length && DATA.cluster) add("reaction", 2, () => 0);
  if (used.length && DATA.queue) add("response", DATA.queue.trips, ({ capacity, load }) => waitAt(capacity, load));
  return figures;
}

// The times over some switches, by default all that are served.
function planFigures(state, members = state.served, among = scenarios) {
  const commits = commitWaits(state);
  return worstOf(among.map(({ rates }) => timesOver(totals(state, members, rates), commits)));
}

// Each controller's figures, as in a plan's `domains`.
function domainFigures(state, among = scenarios) {
  const { controllers, servers, prices } = state.placement;
  const sessions = controllers.map(() => 0);
  for (const c of DATA.homes ? state.homes.flat() : []) if (c !== null) sessions[c]++;
  const commits = commitWaits(state);
  const byScenario = among.map(({ rates }) => totals(state, state.served, rates).map((own, c) => {
    const times = timesOver([own], commits.map((waits) => [waits[c]]));
    const figures = { switches: own.switches, "avg-latency": times["avg-latency"], "max-latency": times["max-latency"] };
    if (DATA.homes) figures.sessions = sessions[c];
    if (servers) figures.server = servers[c];
    if (prices) figures.price = prices[c];
    if (rates) figures.load = own.load;
    if (DATA.capacities) figures.utilisation = Math.max(own.load / own.capacity, +isFull(own.capacity, own.load));
    if (DATA.queue) figures["max-response"] = times["max-response"] ?? null;
    return figures;
  }));
  return controllers.map((_, c) => worstOf(byScenario.map((figures) => figures[c])));
}

// As a plan's `worst-scenario`: by the worst response, and on a tie by what follows it here.
function hardestScenario(state) {
  const hardness = (scenario) => {
    const [times, domains] = [planFigures(state, state.served, [scenario]), domainFigures(state, [scenario])];
    const [used, loads] = ["utilisation", "load"].map((key) => domains.map((own) => own[key] ?? 0));
    return { scenario, by: [times["max-response"], times["avg-response"], times["avg-latency"], most(used), sum(loads)] };
  };
  const harder = (a, b) => {
    const first = a.by.findIndex((value, i) => value !== b.by[i]);
    return b.by[first] > a.by[first] ? b : a;
  };
  return SCENARIOS.map(hardness).reduce(harder).scenario;
}
