// A `Chart` of charts.py, with a vertical rule at x = `marked`.
"use strict";

function drawLines(target, { x_title, y_title, lines, ticks, from_zero }, marked = null) {
  const traces = lines.map((line, series) => ({
    name: plain(line.name),
    x: line.x,
    y: line.y,
    mode: line.style === "points" ? "markers" : line.x.length > 60 ? "lines" : "lines+markers",
    line: { color: colour(series), dash: line.style === "dashed" ? "dash" : "solid" },
    marker: { symbol: shape(series).plotly, size: 8 },
    hovertext: line.y.map((y, i) => `<b>${plain(line.texts[i] ?? show(line.x[i]))}</b><br>${plain(line.name)}: ${show(y)}`),
    hoverinfo: "text",
    error_y: { visible: line.errors.length > 0, array: line.errors, color: colour(series), thickness: 1, width: 0 },
    ...(line.style === "guide" && { mode: "lines", line: { color: TONES.link, width: 1 }, hoverinfo: "skip" }),
  }));
  const rule = { type: "line", x0: marked, x1: marked, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: TONES.link, width: 3 } };
  const named = { tickvals: ticks.map(([x]) => x), ticktext: ticks.map(([, text]) => plain(text)) };
  chart(target, traces, {
    showlegend: true,
    shapes: marked === null ? [] : [rule],
    xaxis: { title: { text: plain(x_title) }, ...(ticks.length ? named : {}) },
    yaxis: { title: { text: plain(y_title) }, rangemode: from_zero ? "tozero" : "normal" },
  });
}
