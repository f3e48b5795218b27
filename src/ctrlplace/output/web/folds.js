// Lists and tables that are cut short, and open on a click. The marks are those of folds.py.
"use strict";

const FOLD = /\ufdd0([^\ufdd0-\ufdd2]*)\ufdd1([^\ufdd0-\ufdd2]*)\ufdd2/g;

function nameAll(names, limit = 5) {
  const [some, rest] = [names.slice(0, limit), names.slice(limit)];
  const comma = some.some((name) => name.includes(",")) ? "; " : ", ";
  return some.join(comma) + (rest.length ? `\ufdd0 and ${show(rest.length)} more\ufdd1${comma}${rest.join(comma)}\ufdd2` : "");
}

// A text with its folds closed for good, and one with a button for each.
const closed = (text) => text.replace(FOLD, "$1");
function folded(text, className = "") {
  const made = element("span", { className });
  const parts = text.split(FOLD);
  for (let i = 0; i < parts.length; i += 3) {
    made.append(parts[i]);
    if (i + 1 < parts.length) made.appendChild(element("button", { className: "more" }, parts[i + 1])).dataset.rest = parts[i + 2];
  }
  return made;
}

// Gives what now stands in the button's place.
function unfold(button) {
  const rows = button.querySelector("template");
  const opened = rows ? [...rows.content.cloneNode(true).children] : [element("span", { className: "rest" }, button.dataset.rest)];
  const body = rows && button.previousElementSibling.querySelector("tbody");
  if (rows) for (const row of opened) body.append(row);
  else button.after(...opened);
  button.hidden = true;
  return opened;
}

addEventListener("click", (event) => {
  if (!event.target.matches(".more")) return;
  event.stopPropagation(); // its row may have a click of its own
  const [first] = unfold(event.target);
  first.tabIndex = -1;
  first.focus({ preventScroll: true });
  fitTables();
}, true);
