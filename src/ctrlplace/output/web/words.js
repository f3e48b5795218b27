// What the map shows, in words.
"use strict";

const IN_WORDS = {
  "avg-latency": "mean latency", "max-latency": "worst latency",
  "avg-reaction": "mean reaction", "max-reaction": "worst reaction",
  "avg-response": "mean response", "max-response": "worst response",
  "inter-latency": "longest latency between controllers", "inter-rtt": "longest round trip between controllers",
  "quorum-latency": "commit time",
};
const count = (n, one, many) => `${show(n)} ${n === 1 ? one : many}`;
const siteName = (state, c) => DATA.labels[state.placement.controllers[c]];

// What is wrong, and then the rest.
function describeState(whole, state, moved, figures) {
  const inside = promisedPiece(state);
  const among = memberFigures(state, inside);
  const before = { ...planFigures(whole), ...memberFigures(whole, () => true) };
  const now = { ...planFigures(state), ...among };
  const limits = DATA.limits.filter(({ intact }) => !(intact && state.struck));
  const failed = [...[...state.failed].map((c) => siteName(state, c)), ...[...state.cuts].map((cut) => cut.words)].join(" and ");
  if (DATA.cluster && !state.serving.length) {
    return [describeQuorum(state, inside), `With ${failed} down, no switch is served. ${describeLosses(state)}`];
  }
  const full = [...overloaded(figures)].map(([c, used]) => `${siteName(state, c)} (${showShare(used)})`);
  const lost = state.stranded.map((s) => DATA.labels[SWITCHES[s]]);
  const alarms = [
    DATA.cluster && among["quorum-latency"] === null && describeQuorum(state, inside),
    full.length && `Overloaded: ${nameAll(full)}. `,
    lost.length && `${count(lost.length, "switch is", "switches are")} cut off${DATA.homes ? " from every home" : ""}: ${nameAll(lost)}. `,
    ...missedLimits(state, figures, limits, among, inside),
  ].filter(Boolean).join("");

  const figure = (key) => {
    const digits = digitsApart([now[key], ...limits.filter(({ name }) => name === key).map(({ limit }) => limit)]);
    return `${IN_WORDS[key]} ${show(now[key], UNIT, digits)}${state.struck && now[key] !== before[key] ? ` (was ${show(before[key])})` : ""}`;
  };
  const usual = ["avg-latency", "max-latency", "max-reaction", "max-response", ...(DATA.cluster ? ["quorum-latency"] : [])];
  const told = [...new Set([...usual, ...limits.map(({ name }) => name)])].filter((key) => (now[key] ?? null) !== null).map(figure).join(", ");
  const times = (state.served.length ? `${told[0].toUpperCase()}${told.slice(1)}.` : "No switch is served.") + describeCluster(state) + describeScenario(state);
  if (!state.struck) return [alarms, times];
  const taken = new Map();
  for (const s of moved) taken.set(state.domain[s], (taken.get(state.domain[s]) ?? 0) + 1);
  const where = nameAll([...taken].map(([c, n]) => `${show(n)} to ${siteName(state, c)}`));
  return [alarms, `With ${failed} down, ${moved.length ? count(moved.length, "switch moves", "switches move") : "no switch moves"}${where && `: ${where}`}. ${describeLosses(state)}${times}`];
}

// A sentence for each limit that the piece `inside` misses.
function missedLimits(state, figures, limits, among, inside) {
  const members = state.served.filter((s) => inside(SWITCHES[s]));
  const theirs = [...new Set(members.map((s) => state.domain[s]))].map((c) => figures[c]);
  const fullest = (key) => [most(theirs.map((own) => own[key])), key === "load" ? "requests a second" : key];
  const counts = { "max-switches": fullest("switches"), "max-load": fullest(DATA.weighted ? "load" : "switches"), "max-sessions": [most(figures.map((own) => own.sessions)), "sessions"] };
  const times = { ...planFigures(state, members), ...among };
  return limits.map(({ name, limit, at_least }) => {
    const [value, things] = counts[name] ?? [times[name]];
    if (name === "quorum-latency" && value === null && !DATA.cluster) return "No majority of the controllers is left. ";
    if (!Number.isFinite(value) || (at_least ? limit - value : value - limit) <= DATA.tolerance * Math.max(limit, 1)) return "";
    if (things) return `A controller has ${show(value)} ${things}, past the limit of ${show(limit, "", EXACT)}. `;
    return `The ${IN_WORDS[name]} is past its limit of ${show(limit, UNIT, EXACT)}. `;
  });
}

// Where the piece with the most switches has no majority.
function describeQuorum({ placement: { controllers }, apart, serving }, inside) {
  const k = controllers.length;
  const connected = apart.map((row, c) => (serving.length && !inside(controllers[c]) ? 0 : row.filter(Number.isFinite).length));
  const where = serving.length ? " where most switches are" : "";
  return `The quorum is lost${where}: it takes ${quorumOf(k)} connected members of the ${k}, and there ${most(connected) === 1 ? "is" : "are"} ${most(connected) || "none"}. `;
}

function describeCluster(state) {
  if (!DATA.cluster) return "";
  const { controllers, leader } = state.placement;
  const any = "any may lead, and each time is that of the worst leader";
  const who = leader === undefined ? any : state.serving.includes(leader) ? `${siteName(state, leader)} leads` : `without the leader ${siteName(state, leader)}, ${any}`;
  return ` ${state.serving.length} of ${count(controllers.length, "member", "members")} ${state.serving.length === 1 ? "serves" : "serve"}, and the quorum is ${quorumOf(controllers.length)}; ${who}.`;
}

function describeScenario(state) {
  if (scenarios.length > 1) return ` Each figure is the worst of ${show(scenarios.length)} scenarios, and the hardest here is ${hardestScenario(state).name}.`;
  return scenarios[0].name ? ` The rates are those of the scenario ${scenarios[0].name}.` : "";
}

// A controller's part in its cluster, if that is worth a word.
const roleOf = (state, c) => (state.lost.has(c) ? "" : !state.serving.includes(c) ? "no quorum" : c === state.placement.leader ? "leader" : "");

function switchLines(state, s) {
  const to = (c, row = state.rows[c]) => `${siteName(state, c)}, ${show(row[s], UNIT)}`;
  const homes = DATA.homes ? [`Homes: ${homeNames(state, s)}`] : [];
  const { downtime } = state.placement;
  if (state.down.has(SWITCHES[s])) return ["Down"];
  if (state.domain[s] < 0) return [`Cut off from every ${DATA.homes ? "home" : "controller"}${DATA.cluster ? " that has a quorum" : ""}`, ...homes];
  const [planned, backup] = [state.planned[s], backupOf(state, s)];
  const before = state.struck && latencyRow(state.placement.controllers[planned]);
  const changed = before && (state.domain[s] !== planned || before[s] !== state.latency[s]);
  return [
    `Controller${state.struck ? " after the failure" : ""}: ${to(state.domain[s])}`,
    ...(changed ? [`Before the failure: ${to(planned, before)}`] : []),
    ...(backup === undefined ? [] : [`Backup: ${to(backup)}`]),
    ...(DATA.homes > 2 ? homes : []),
    ...(DATA.cluster ? [`Reaction: ${show(reactionOf(state, s), UNIT)}`] : []),
    ...(downtime ? [`Downtime: ${showDowntime(downtime[s])}`] : []),
  ];
}

// The next of a switch's homes that would take it.
const backupOf = (state, s) => homesOf(state, s).find((c) => c !== state.domain[s] && state.rows[c][s] < Infinity);
const homeNames = (state, s) => homesOf(state, s).map((c) => siteName(state, c)).join("; ");

// The nodes that risks take down, and the controllers that go with a node.
function describeLosses({ cuts, lost, failed, placement }) {
  const names = (nodes) => nameAll([...new Set(nodes)].map((node) => DATA.labels[node]));
  const nodes = [...cuts].filter((cut) => RISKS.includes(cut)).flatMap((risk) => risk.nodes);
  const sites = [...lost].filter((c) => !failed.has(c)).map((c) => placement.controllers[c]);
  const controllers = `The ${sites.length === 1 ? "controller" : "controllers"} at ${names(sites)} ${sites.length === 1 ? "is" : "are"} lost. `;
  return (nodes.length ? `Down: ${names(nodes)}. ` : "") + (sites.length ? controllers : "");
}
