// The table of every switch, in the state that the map shows. Only the first rows are drawn.
"use strict";

const FIRST_ROWS = 100;
const MOST_PRINTED = 10000;
const ALPHABET = new Intl.Collator(undefined, { numeric: true });
const listing = { by: null, sign: 1, rows: FIRST_ROWS };

// Each column's `of` gives a switch's value, or null. With a `unit` it is a number. `order` sorts in its place.
function switchColumns(state) {
  const site = (c) => DATA.labels[state.placement.controllers[c]] ?? null;
  const { downtime } = state.placement;
  const finite = (value) => (Number.isFinite(value) ? value : null);
  const fate = (s) => (state.domain[s] < 0 ? (state.down.has(SWITCHES[s]) ? "down" : "cut off") : state.domain[s] === state.planned[s] ? null : `moved from ${site(state.planned[s])}`);
  return [
    { name: "Switch", of: (s) => DATA.labels[SWITCHES[s]] },
    { name: "Id", of: (s) => NODES[SWITCHES[s]].id },
    { name: "Controller", of: (s) => site(state.domain[s]) },
    { name: "Latency", unit: UNIT, of: (s) => finite(state.latency[s]) },
    { name: "Backup", of: (s) => site(backupOf(state, s)) },
    { name: "Latency to backup", unit: UNIT, of: (s) => finite(state.rows[backupOf(state, s)]?.[s]) },
    ...(DATA.homes > 2 ? [{ name: "Homes", of: (s) => homeNames(state, s) }] : []),
    ...(DATA.cluster ? [{ name: "Reaction", unit: UNIT, of: (s) => (state.domain[s] < 0 ? null : reactionOf(state, s)) }] : []),
    ...(downtime ? [{ name: "Downtime", unit: "min/year", of: (s) => downtime[s][0] }] : []),
    ...(downtime ? [{ name: "Available", of: (s) => downtime[s][1], order: (s) => -downtime[s][0] }] : []),
    ...(state.struck ? [{ name: "After the failure", of: fate }] : []),
  ].filter(({ name, of }) => name !== "Id" || SWITCHES.some((node, s) => of(s) !== DATA.labels[node]));
}

// The switches that match a text, themselves or by their controller, in the chosen order.
function listedSwitches(state, columns, text) {
  const grades = text.trim() && matching(text);
  const listed = [...SWITCHES.keys()].filter((s) => !grades || grades[SWITCHES[s]] || grades[state.placement.controllers[state.domain[s]]]);
  const column = columns.find(({ name }) => name === listing.by);
  if (!column) return listed;
  const values = SWITCHES.map((_, s) => (column.order ?? column.of)(s));
  const compare = column.unit || column.order ? (a, b) => a - b : ALPHABET.compare;
  const lacks = (s) => values[s] === null;
  return listed.sort((a, b) => (lacks(a) || lacks(b) ? lacks(a) - lacks(b) : listing.sign * compare(values[a], values[b])));
}

function sortBy(name, place) {
  Object.assign(listing, { by: name, sign: listing.by === name ? -listing.sign : 1 });
  refreshSwitches();
  byId("switches").querySelectorAll("th button")[place].focus();
}

function drawSwitches(state, text = byId("filter").value, rows = listing.rows) {
  const columns = switchColumns(state);
  const listed = listedSwitches(state, columns, text);
  const button = (words, onclick) => element("button", { className: "bare", onclick }, words);
  const heading = ({ name, unit }, place) => {
    const ariaSort = name !== listing.by ? null : listing.sign > 0 ? "ascending" : "descending";
    return element("th", { className: unit ? "number" : "", ariaSort }, button(name, () => sortBy(name, place)));
  };
  const cell = (s) => ({ of, unit }, place) => {
    const words = of(s) === null ? "" : unit ? show(of(s), unit) : of(s);
    return element("td", { className: unit ? "number" : "" }, place ? words : button(words, () => goTo(SWITCHES[s])));
  };
  const body = element("tbody");
  for (const s of listed.slice(0, rows)) body.append(element("tr", { className: state.domain[s] < 0 ? "alarm" : "" }, ...columns.map(cell(s))));
  byId("switches").replaceChildren(element("thead", {}, element("tr", {}, ...columns.map(heading))), body);
  byId("switches-title").textContent = viewed.words || state.struck ? "Every switch, as the map shows it" : "Every switch";
  const all = count(listed.length, "switch", "switches");
  byId("switches-count").textContent = listed.length > rows ? `The first ${show(rows)} of ${all}. The page's CSV has all.` : `${all}.`;
  byId("more-switches").hidden = listed.length <= rows;
}

function refreshSwitches() {
  drawSwitches(viewed.state);
  fitTables();
}

// As in cells.py, a text that would start a formula gets an apostrophe.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const formula = /^\s*[=+\-@＝＋－＠]/.test(value) && !/^[-+]?\d+\.?\d*(e[-+]?\d+)?$/i.test(value);
  return `"${formula ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

byId("csv").onclick = () => {
  const columns = switchColumns(viewed.state);
  const header = columns.map(({ name, unit }) => (unit ? `${name} (${unit})` : name));
  const value = (s) => ({ of, unit }) => (unit && of(s) !== null ? Number(of(s).toPrecision(12)) : of(s));
  const rows = listedSwitches(viewed.state, columns, byId("filter").value).map((s) => columns.map(value(s)));
  // Without the byte order mark, Excel misreads accents.
  download("switches.csv", "text/csv", `\ufeff${[header, ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("")}`);
};
byId("filter").oninput = () => {
  listing.rows = FIRST_ROWS;
  refreshSwitches();
};
byId("more-switches").onclick = () => {
  const next = listing.rows;
  listing.rows += 10 * FIRST_ROWS;
  refreshSwitches();
  byId("switches").tBodies[0].rows[next].querySelector("button").focus();
};
watchers.push((state) => drawSwitches(state));
printers.push((printing) => (printing ? drawSwitches(viewed.state, "", MOST_PRINTED) : drawSwitches(viewed.state)));
