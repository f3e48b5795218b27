// The page as a document: a first sheet that stands alone, the steps, and then all the rest.
// The layout is a class and no media query, since charts must be drawn to it before the print.
"use strict";

const SHEET_HEIGHT = 940; // in pixels, what both A4 and Letter have room for
const printers = []; // each is told when printing begins (true) and ends (false)
let undoings = [];

function moveForPrint(card, into) {
  if (!card) return;
  const place = document.createComment("");
  card.replaceWith(place);
  into(card);
  undoings.push(() => place.replaceWith(card));
}

// Plotly's own resizing comes too late for a print.
function fitChart(plot) {
  Plotly.relayout(plot, { width: plot.clientWidth, height: plot.clientHeight });
  delete plot.layout.width; // so that it follows the window again
  delete plot.layout.height;
}

function layOut(printing) {
  document.querySelectorAll(".chart.js-plotly-plot").forEach(fitChart);
  for (const printer of printers) printer(printing);
  fitTables();
}

addEventListener("beforeprint", () => {
  if (undoings.length) return;
  const [sheet, map, root, scrolled] = [byId("sheet"), byId("map"), document.documentElement, scrollY];
  root.classList.add("printing");
  undoings.push(() => {
    root.classList.remove("printing");
    layOut(false);
    scrollTo(0, scrolled);
  });
  for (const kind of [".more.rows", "td .more, #input .more"]) {
    for (const button of [...document.querySelectorAll(kind)].filter((each) => !each.hidden)) {
      const opened = unfold(button);
      undoings.push(() => {
        for (const each of opened) each.remove();
        button.hidden = false;
      });
    }
  }
  if (map) {
    for (const card of [map.closest(".card"), byId("decision")]) moveForPrint(card, (moved) => sheet.append(moved));
    moveForPrint(byId("steps")?.closest(".card"), (moved) => sheet.after(moved));
    const words = sheet.getBoundingClientRect().bottom - root.getBoundingClientRect().top - map.clientHeight;
    map.style.height = `${Math.max(200, Math.min(560, SHEET_HEIGHT - words))}px`;
    undoings.push(() => (map.style.height = ""));
  }
  layOut(true);
});

addEventListener("afterprint", () => {
  for (const undo of undoings.reverse()) undo();
  undoings = [];
});
