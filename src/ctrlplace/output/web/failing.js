// The controls that fail and restore, and the answer that takes the verdict's place meanwhile.
"use strict";

let offered = []; // what each option fails: a controller's position, or a cut
let offeredFor = null;

function offer(placement) {
  const links = LINKS.length > MOST_NAMED_LINKS ? [] : [...new Set([...LINKS.keys()].map(cutOf))];
  const groups = Object.entries({
    Controllers: placement.controllers.map((node, c) => [c, DATA.labels[node]]),
    Risks: RISKS.map((risk) => [risk, risk.name]),
    Links: links.map((cut) => [cut, linkName(cut.links[0])]).sort((a, b) => a[1].localeCompare(b[1])),
  }).filter(([, items]) => items.length);
  [offered, offeredFor] = [groups.flatMap(([, items]) => items.map(([item]) => item)), placement];
  byId("fail").replaceChildren(
    element("option", {}, "Choose what to fail"),
    ...groups.map(([label, items]) => element("optgroup", { label }, ...items.map(([, name]) => element("option", {}, name)))),
  );
}

const chosen = () => offered[byId("fail").selectedIndex - 1];

// The buttons are never disabled outright, since the one in focus would lose it.
function nameButtons() {
  const { failed, cuts, struck } = viewed.state;
  byId("apply").textContent = failed.has(chosen()) || cuts.has(chosen()) ? "Restore" : "Fail";
  byId("apply").ariaDisabled = chosen() === undefined;
  byId("restore").ariaDisabled = byId("undo").hidden = !struck;
}

function failChosen() {
  if (typeof chosen() === "number") toggleFailure(chosen());
  else if (chosen()) toggleCut(chosen());
}

watchers.push((state) => {
  if (state.placement !== offeredFor) offer(state.placement);
  const same = (a, b) => a.size === b.size && [...a].every((each) => b.has(each));
  const [failed, cuts] = askedFailure(state.placement);
  const today = state.placement === DATA.today;
  const trying = today || scenarios !== SCENARIOS || !same(failed, state.failed) || !same(cuts, state.cuts);
  if (today || !state.struck) byId("answer-words").prepend(element("strong", {}, today ? "Today: " : "With nothing down: "));
  byId("answer").hidden = !trying;
  document.body.classList.toggle("trying", trying);
  byId("shown").textContent = [viewed.words, trying && "The map shows another case than the verdict."].filter(Boolean).join(" ");
  nameButtons();
});

byId("fail").onchange = nameButtons;
byId("fail").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  failChosen();
};
byId("apply").onclick = failChosen;
byId("restore").onclick = byId("undo").onclick = () => {
  byId("restore").focus({ preventScroll: true });
  showFailures(new Set(), new Set());
};
