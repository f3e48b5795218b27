// The controllers among themselves. This mirrors metrics/consensus.py, and the tests hold it to
// its numbers. A state's `apart` has the latency between each two, infinite if either is lost.
"use strict";

const quorumOf = (members) => Math.floor(members / 2) + 1;

// The round trip from a member to a majority, from its row of `apart`.
const commitTime = (row) => 2 * Float64Array.from(row).sort()[quorumOf(row.length) - 1];

// A pinned leader leads while it serves. Otherwise any member that serves may.
const leadersOf = ({ placement, serving }) => (serving.includes(placement.leader) ? [placement.leader] : serving);

// By possible leader and by controller: what a request waits for its commits.
function commitWaits(state) {
  if (!DATA.cluster) return [state.placement.controllers.map(() => 0)];
  return leadersOf(state).map((leader) => {
    const row = state.apart[leader];
    const commit = commitTime(row);
    return row.map((latency) => (latency < Infinity ? DATA.cluster.commits * (2 * latency + commit) : 0));
  });
}

// The figures of the controllers that run at the nodes which are `inside`. Without a cluster,
// quorum-latency is that of the best leader. It is null where they have no majority.
function memberFigures(state, inside) {
  if (!state.apart) return {};
  const sites = state.placement.controllers;
  const up = [...sites.keys()].filter((c) => !state.lost.has(c) && inside(sites[c]));
  const widest = Math.max(0, most(up.map((a) => most(up.map((b) => state.apart[a][b])))));
  const commits = (DATA.cluster ? leadersOf(state).filter((c) => up.includes(c)) : up).map((c) => commitTime(state.apart[c]));
  const commit = (DATA.cluster ? most : least)(commits);
  return { "inter-latency": widest, "inter-rtt": 2 * widest, "quorum-latency": Number.isFinite(commit) ? commit : null };
}

// A switch's reaction time, under the leader that is worst for it.
function reactionOf(state, s) {
  state.waits ??= commitWaits(state);
  return 2 * state.latency[s] + most(state.waits.map((waits) => waits[state.domain[s]]));
}
