// Finding a node by its name or id, and its details.
"use strict";

const MOST_MATCHES = 8;
const UNACCENTED = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" }; // Unicode splits none of these
const simplified = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/[\p{M}\p{P}\s]/gu, "").replace(/[łøđðħıßæœþ]/g, (letter) => UNACCENTED[letter]);
let simpleNames = null; // made on the first search

// For each node, how well it matches: 3 in whole, 2 at its start, 1 within, 0 not at all.
function matching(text) {
  simpleNames ??= NODES.map((node, n) => [simplified(DATA.labels[n]), simplified(node.id)]);
  const wanted = simplified(text);
  if (!wanted) return DATA.labels.map((name) => Number(name.includes(text.trim())));
  const grade = (name) => (name === wanted ? 3 : name.startsWith(wanted) ? 2 : Number(name.includes(wanted)));
  return simpleNames.map(([name, id]) => Math.max(grade(name), id === wanted ? 2.5 : Number(id.includes(wanted))));
}

function showDetails(state) {
  if (picked === null) return byId("details").replaceChildren();
  const s = SWITCHES.indexOf(picked);
  const lines = s < 0 ? ["No switch"] : switchLines(state, s);
  byId("details").replaceChildren(element("strong", {}, DATA.labels[picked]), ...lines.map((line) => element("div", {}, line)));
}
watchers.push(showDetails);

// Ring a node, or none for null, and tell about it.
function pick(node, ranges = currentRanges()) {
  picked = node;
  showDetails(viewed.state);
  redrawMap(ranges);
}

function goTo(node) {
  byId("matches").replaceChildren();
  byId("find").value = DATA.labels[node];
  byId("find").focus({ preventScroll: true });
  pick(node, rangesAround(node));
  map.scrollIntoView({ block: "nearest" });
}

function listMatches() {
  const text = byId("find").value.trim();
  if (!text) {
    byId("matches").replaceChildren();
    return pick(null, fittedRanges());
  }
  const grades = matching(text);
  const nodes = [...NODES.keys()].filter((node) => grades[node]).sort((a, b) => grades[b] - grades[a]);
  const note = nodes.length > MOST_MATCHES ? `${show(nodes.length)} match. Type more.` : nodes.length ? "" : "No node has that name.";
  byId("matches").replaceChildren(
    ...nodes.slice(0, MOST_MATCHES).map((node) => element("button", { className: "bare", onclick: () => goTo(node) }, DATA.labels[node])),
    element("span", { className: "hint", role: "status" }, note),
  );
}

byId("find").oninput = listMatches;
byId("find").parentElement.onkeydown = (event) => {
  const stops = [byId("find"), ...byId("matches").querySelectorAll("button")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  } else if (event.key === "Enter" && event.target === stops[0]) stops[1]?.click();
  else if (event.key === "Escape" && stops[1]) {
    stops[0].focus();
    byId("matches").replaceChildren();
  }
};
addEventListener("click", ({ target }) => target.closest(".finder") || byId("matches").replaceChildren());
