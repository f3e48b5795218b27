// Names beside the nodes, wherever they have room.
"use strict";

const LABEL_LENGTH = 26;
const MOST_LABELS = 120;
const FEW_MARKS = 30;
const SQUARE = 20;
const SIDES = [
  ["middle right", 1, 0], ["middle left", -1, 0], ["top center", 0, -1], ["bottom center", 0, 1],
  ["top right", 1, -1], ["bottom right", 1, 1], ["top left", -1, -1], ["bottom left", -1, 1],
];
const ruler = element("canvas").getContext("2d");

// A long name in lines, broken at spaces where it has any.
const wrapped = (name) => name.match(new RegExp(`.{1,${LABEL_LENGTH}}(?=\\s|$)|.{1,${LABEL_LENGTH}}`, "gsu"))?.map((line) => line.trim()) ?? [""];

// Whether the line from a to b passes through a box.
function crosses([left, top, right, bottom], [a, b]) {
  if (Math.max(a.x, b.x) < left || Math.min(a.x, b.x) > right || Math.max(a.y, b.y) < top || Math.min(a.y, b.y) > bottom) return false;
  const side = ([x, y]) => Math.sign((b.x - a.x) * (y - a.y) - (b.y - a.y) * (x - a.x));
  return Math.abs(sum([[left, top], [right, top], [left, bottom], [right, bottom]].map(side))) < 4;
}

// Of more marks than can be named, those that are alone in their square of a grid.
function withRoom(marks, width) {
  if (marks.length <= MOST_LABELS) return marks;
  const square = ({ x, y }) => Math.floor(x / SQUARE) + width * Math.floor(y / SQUARE);
  const counts = new Map();
  for (const mark of marks) counts.set(square(mark), (counts.get(square(mark)) ?? 0) + 1);
  return marks.filter((mark) => mark.bold || counts.get(square(mark)) === 1);
}

// `marks` are {node, x, y, radius, bold, name} in pixels, the bold first. A bold name may cover a
// switch, and no other may even be nearer to one than to its own node, unless there are few.
// A name takes the side on which it meets the fewest `lines`.
// Returns the marks that get a name.
function placeLabels(marks, lines, width, height) {
  const seen = marks.filter((m) => m.x >= 0 && m.x <= width && m.y >= 0 && m.y <= height);
  const around = (m) => Object.assign([m.x - m.radius, m.y - m.radius, m.x + m.radius, m.y + m.radius], { mark: m });
  const meets = (a) => (b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const taken = seen.filter((m) => m.bold).map(around);
  const switches = seen.filter((m) => !m.bold).map(around);
  const wanted = withRoom(seen, width).filter((m) => m.name).slice(0, 3 * MOST_LABELS);
  const few = seen.length <= FEW_MARKS;
  const placed = [];
  for (const mark of wanted) {
    const text = wrapped(mark.name);
    const size = mark.bold ? 13 : 11;
    ruler.font = `${mark.bold ? "bold " : ""}${size}px system-ui, sans-serif`;
    const [across, up] = [most(text.map((line) => ruler.measureText(line).width)) / 2, size * 0.6 * text.length];
    const [wide, high] = [across, up].map((half) => 3 * mark.radius + 2 * half + 16);
    const close = switches.filter(meets([mark.x - wide, mark.y - high, mark.x + wide, mark.y + high]));
    let best = null;
    for (const [[side, dx, dy], further] of (few ? [0, 8, 16] : [0]).flatMap((gap) => SIDES.map((each) => [each, gap]))) {
      const radius = mark.radius * (dx && dy ? 0.6 : 1) + further;
      const x = mark.x + dx * (radius + 2 + across);
      const y = mark.y + dy * (radius + 2 + up);
      const box = [x - across, y - up, x + across, y + up];
      if (box[0] < 0 || box[1] < 0 || box[2] > width || box[3] > height) continue;
      const covered = close.filter((other) => other.mark !== mark && meets(box)(other)).length;
      if (taken.some((other) => other.mark !== mark && meets(box)(other)) || (covered && !mark.bold)) continue;
      const away = ({ x, y }) => Math.hypot(Math.max(box[0] - x, 0, x - box[2]), Math.max(box[1] - y, 0, y - box[3]));
      const doubtful = !mark.bold && close.some((other) => other.mark !== mark && away(other.mark) < away(mark) * (dx && dy ? 1.6 : 1));
      if (doubtful && !few) continue;
      // A name that touches another node, or stands at a corner, is taken for that node's.
      const near = close.filter((other) => other.mark !== mark && meets(box.map((edge, i) => edge + (i < 2 ? -5 : 5)))(other));
      const cost = 6 * doubtful + further / 2 + 3 * covered + 1.5 * near.length + lines.filter((line) => crosses(box, line)).length + (dx && dy ? 0.6 : 0);
      if (cost < (best?.cost ?? Infinity)) best = { side, box, cost, radius };
    }
    if (!best) continue;
    taken.push(best.box);
    placed.push({ ...mark, text, size, side: best.side, radius: best.radius });
  }
  return placed;
}
