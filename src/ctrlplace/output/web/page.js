// What the scripts of every page share.
"use strict";

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const PALETTE = JSON.parse(byId("palette").textContent);
const TONES = PALETTE.tones;

// The colour and the shape of a series, as in palette.py.
const colour = (series) => PALETTE.colours[series % PALETTE.colours.length];
const shape = (series) =>
  PALETTE.shapes[(series + Math.floor(series / PALETTE.colours.length)) % PALETTE.shapes.length];

// Plotly reads tags, entities and %{templates} in its texts, so every name goes through this.
const plain = (text) => String(text).replace(/[&<>%$]/g, (char) => `&#${char.charCodeAt(0)};`);

// After Back, a browser would refill the controls, while the scripts start afresh.
const CONTROLS = "input, select";
for (const control of document.querySelectorAll(CONTROLS)) control.autocomplete = "off";

// An element. Strings among the children become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  if (made.matches(CONTROLS)) made.autocomplete = "off";
  made.append(...children);
  return made;
}

function download(name, type, text) {
  element("a", { href: URL.createObjectURL(new Blob([text], { type })), download: name }).click();
}

// Numbers for people. These three mirror units.py, and the tests hold them to it.
const EXACT = 10;
const FORMATS = [[], []]; // making one takes far longer than using it
function show(value, unit = "", digits = 3) {
  if (value === null || Number.isNaN(value)) return "undefined";
  if (!Number.isFinite(value)) return "unbounded";
  const number = Math.abs(value) < 1e12 ? Number(value.toPrecision(12)) : Math.round(value);
  const [mantissa, exponent] = Math.abs(number).toExponential().split("e");
  const kept = Math.min(21, Math.max(digits, Number(exponent) + 1));
  const rounded = mantissa.replace(".", "").length > kept;
  const formats = FORMATS[Number(rounded)];
  formats[kept] ??= new Intl.NumberFormat("en", { minimumSignificantDigits: rounded ? kept : 1, maximumSignificantDigits: kept });
  return `${formats[kept].format(number + 0)} ${unit}`.trimEnd();
}

function digitsApart(values) {
  const known = values.filter(Number.isFinite).sort((a, b) => a - b);
  const read = (value, digits) => Number(show(value, "", digits).replaceAll(",", ""));
  const apart = (digits) => known.every((b, i) => !i || b - known[i - 1] <= 1e-9 || read(known[i - 1], digits) < read(b, digits));
  let digits = 3;
  while (digits < EXACT && !apart(digits)) digits++;
  return digits;
}

function showShare(share, digits = 3) {
  if (!Number.isFinite(share)) return show(share);
  return `${show(Math.abs(share) > 1e-9 ? 100 * share : 0, "", share < 1 ? Math.max(digits, digitsApart([share, 1])) : digits)}%`;
}

// A table that is wider than its card is set tighter or else stacked, so that no column is hidden.
function fitTables() {
  const boxes = [...document.querySelectorAll(".scroll")];
  const squeezed = (row) => row.cells.length > 3 && row.offsetHeight > 120 && !row.querySelector(".rest");
  const wide = () => boxes.filter((box) => box.scrollWidth > box.clientWidth || [...box.querySelectorAll("tr")].some(squeezed));
  for (const box of boxes) box.classList.remove("tight", "stacked");
  for (const box of wide()) box.classList.add("tight");
  for (const box of wide()) {
    const names = [...box.querySelectorAll("th")].map((cell) => cell.textContent);
    for (const cell of box.querySelectorAll("td")) cell.dataset.name = names[cell.cellIndex];
    box.classList.replace("tight", "stacked");
  }
}
addEventListener("resize", fitTables);
fitTables();

// Draw or redraw a chart in the page's style.
function chart(target, traces, layout = {}, config = {}) {
  const axis = { gridcolor: TONES.grid, linecolor: TONES.link, zeroline: false, automargin: true, exponentformat: "none", separatethousands: true };
  const styled = (own = {}) => ({ ...axis, ...own, title: { font: { size: 13 }, ...own.title } });
  return Plotly.react(
    target,
    traces,
    {
      font: { family: "system-ui, sans-serif", size: 13, color: TONES.ink },
      colorway: PALETTE.colours,
      margin: { l: 55, r: 15, t: 25, b: 45 },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", align: "left", font: { color: TONES.ink } },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      ...layout,
      xaxis: styled(layout.xaxis),
      yaxis: styled(layout.yaxis),
    },
    // The buttons are listed, because some of Plotly's own lead to its servers.
    { responsive: true, displaylogo: false, modeBarButtons: [["resetScale2d", "toImage"]], ...config },
  );
}
