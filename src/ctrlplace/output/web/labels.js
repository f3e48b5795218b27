// Names beside the nodes, wherever they have room.
"use strict";

const LABEL_LENGTH = 26;
const MOST_LABELS = 120;
const SIDES = [
  ["middle right", 1, 0], ["middle left", -1, 0], ["top center", 0, -1], ["bottom center", 0, 1],
  ["top right", 1, -1], ["bottom right", 1, 1], ["top left", -1, -1], ["bottom left", -1, 1],
];
const ruler = element("canvas").getContext("2d");

// `marks` are {node, x, y, radius, bold} in pixels, the controllers (bold) first. A controller's
// name may cover a switch, and a switch's name nothing. Returns the marks that get a name.
function placeLabels(marks, width, height) {
  const seen = marks.filter((m) => m.x >= 0 && m.x <= width && m.y >= 0 && m.y <= height);
  const around = (m) => [m.x - m.radius, m.y - m.radius, m.x + m.radius, m.y + m.radius];
  const meets = (a) => (b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const taken = seen.filter((m) => m.bold).map(around);
  const switches = seen.filter((m) => !m.bold).map(around);
  const wanted = seen.length > MOST_LABELS ? seen.filter((m) => m.bold).slice(0, MOST_LABELS) : seen;
  const placed = [];
  for (const mark of wanted) {
    const letters = [...DATA.labels[mark.node]];
    const cut = letters.length > LABEL_LENGTH;
    const text = cut ? `${letters.slice(0, LABEL_LENGTH - 1).join("")}…` : letters.join("");
    const size = mark.bold ? 13 : 11;
    ruler.font = `${mark.bold ? "bold " : ""}${size}px system-ui, sans-serif`;
    const [across, up] = [ruler.measureText(text).width / 2, size * 0.6];
    let best = null;
    // At a corner, a switch's name would be taken for its neighbour's.
    for (const [side, dx, dy] of mark.bold ? SIDES : SIDES.slice(0, 4)) {
      const x = mark.x + dx * (mark.radius + 2 + across);
      const y = mark.y + dy * (mark.radius + 2 + up);
      const box = [x - across, y - up, x + across, y + up];
      if (box[0] < 0 || box[1] < 0 || box[2] > width || box[3] > height) continue;
      const covers = taken.some(meets(box)) ? Infinity : switches.filter(meets(box)).length;
      if (covers < (best?.covers ?? (mark.bold ? Infinity : 1))) best = { side, box, covers };
    }
    if (!best) continue;
    taken.push(best.box);
    placed.push({ ...mark, text, size, side: best.side });
  }
  return placed;
}
