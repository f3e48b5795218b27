// The reference-level choice. This mirrors results/choice.py, and the tests hold it to that.
"use strict";

// `criteria` are {reserve, aspire, weight, sign}, and a point has a value for each.
const acceptable = (point, criteria) =>
  criteria.every(({ sign, reserve }, c) => sign * (point[c] - reserve) <= DATA.tolerance);

function score(value, { reserve, aspire, weight }) {
  if (Math.abs(reserve - aspire) <= DATA.tolerance) return Infinity;
  return (weight * (reserve - value)) / (reserve - aspire);
}

// The position of the point with the greatest least score.
function choose(points, criteria) {
  const scores = points.map((point) => least(criteria.map((level, c) => score(point[c], level))));
  let tied = [...points.keys()].filter((p) => acceptable(points[p], criteria));
  const top = most(tied.map((p) => scores[p]));
  tied = tied.filter((p) => scores[p] >= top - DATA.tolerance);
  for (const c of [...criteria.keys()].sort((a, b) => criteria[a].weight - criteria[b].weight)) {
    const value = (p) => criteria[c].sign * points[p][c];
    const best = least(tied.map(value));
    tied = tied.filter((p) => value(p) <= best + DATA.tolerance);
  }
  return tied[0];
}
