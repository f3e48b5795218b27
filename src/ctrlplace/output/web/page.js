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

// An element. Strings among the children become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A number for people, as in units.py.
function show(value, unit = "") {
  if (value === null || Number.isNaN(value)) return "undefined";
  if (!Number.isFinite(value)) return "unbounded";
  const big = Math.abs(value) >= 1e4;
  const text = big ? Math.round(value).toLocaleString("en") : String(Number(value.toPrecision(5)));
  return `${text} ${unit}`.trimEnd();
}

// Draw or redraw a chart in the page's style.
function chart(target, traces, layout = {}, config = {}) {
  const axis = { gridcolor: TONES.grid, linecolor: TONES.link, zeroline: false, automargin: true };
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
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    },
    // The buttons are listed, because some of Plotly's own lead to its servers.
    { responsive: true, displaylogo: false, modeBarButtons: [["resetScale2d", "toImage"]], ...config },
  );
}
