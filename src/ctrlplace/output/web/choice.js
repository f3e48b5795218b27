// The reference-level choice. This mirrors results/choice.py, and the tests hold it to that.
"use strict";

const sameValue = (a, b) => Math.abs(a - b) <= DATA.tolerance * Math.max(Math.abs(a), Math.abs(b));

// `criteria` are {reserve, aspire, weight, sign}, and a point has a value for each.
const acceptable = (point, criteria) =>
  criteria.every(({ sign, reserve }, c) => sign * (point[c] - reserve) <= 0 || sameValue(point[c], reserve));

function score(value, { reserve, aspire, weight }) {
  if (sameValue(reserve, aspire)) return Infinity;
  return (weight * (reserve - value)) / (reserve - aspire);
}

const leastScore = (point, criteria) => least(criteria.map((level, c) => score(point[c], level)));

// The positions of the `count` best points: first the one with the greatest least score.
function rank(points, criteria, count) {
  const scores = points.map((point) => leastScore(point, criteria));
  const left = new Set([...points.keys()].filter((p) => acceptable(points[p], criteria)));
  const ranked = [];
  while (left.size && ranked.length < count) {
    const top = most([...left].map((p) => scores[p]));
    let tied = [...left].filter((p) => scores[p] >= top - DATA.tolerance);
    for (const c of [...criteria.keys()].sort((a, b) => criteria[a].weight - criteria[b].weight)) {
      const value = (p) => criteria[c].sign * points[p][c];
      const best = least(tied.map(value));
      tied = tied.filter((p) => sameValue(value(p), best));
    }
    ranked.push(tied[0]);
    left.delete(tied[0]);
  }
  return ranked;
}
