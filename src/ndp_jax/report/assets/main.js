// Redraws the page whenever something else is chosen.
import { atlas, data, hasLoads, lostIn, minutesFrom, nameOf, stopsOf } from "atlas";
import { drawFront, drawProgress } from "charts";
import { heaviest } from "drawing";
import { all, amount, byId, folding, html, keepingFocus, show, swatch } from "elements";
import { showInsets } from "insets";
import { linePanel } from "line";
import { completing, findLines, findStops } from "links";
import { showLosers } from "losers";
import { bringIntoView, showMap } from "map";
import { difference, shadeChanges, shadeTimes } from "shades";
import { chooseStop, chosenLine, clear, intercept, listen, plan, readAddress, shown, sides, state, update } from "state";
import { isCutOff, stopPanel } from "stop";
import { showTable } from "table";

// The editor adds its tools to the panels.
export const extras = { line: () => null, stop: () => null };
let turn = 0;

function shadesOf(minutes) {
  if (state.view === "change") {
    const [before, after] = sides().map((layer) => layer.mean_times), means = difference(after, before, NaN);
    const changes = minutes ? difference(minutes[1], minutes[0], Infinity).with(state.stop, isCutOff(plan(), state.stop) ? Infinity : 0) : means;
    return shadeChanges(changes, minutes ? `The journey from ${nameOf(state.stop)}:` : "The mean journey from each stop:");
  }
  return minutes && shadeTimes(minutes[sides().indexOf(shown())], minutes.flat(), `Minutes from ${nameOf(state.stop)}:`);
}

function showKey(shades) {
  const entry = (mark, words) => html("span", {}, mark, words), chosen = chosenLine(), differing = atlas.compared && plan().differing?.length;
  show(byId("key"),
    shades && [entry(html("b", {}, shades.title)), shades.key.map(([colour, words]) => entry(swatch(colour), words))],
    chosen?.layer === shown() && chosen.line.courses[0].loads.length ? entry(swatch(chosen.line.colour), "A band is as wide as its load, and lies on the right of its direction") : null,
    document.querySelector("#map .gone") && entry(html("b", { class: "loss" }, "\u2504 "), `Line ${chosen.line.name} (${sides().find((layer) => layer !== shown()).name})`),
    state.loads && !chosen && hasLoads(shown()) && entry(swatch("var(--gain)"), `Bands are as wide as the day's riders in each direction, up to ${amount(heaviest(shown().lines))}. Stops are as large as their boardings.`),
    !shades && !chosen && !state.loads && (differing ? entry(swatch("var(--faded)"), "Lines that stay. Those that change are in colour.") : plan().lines[0]?.courses[0].width ? entry("Wider lines run more often.") : null),
    state.view !== "before" && lostIn(plan()).length ? entry(html("b", { class: "loss" }, "\u2715 "), "Loses all service") : null);
}

function showDetail(minutes) {
  const chosen = chosenLine(), close = html("button", { onclick: clear, "data-key": "close" }, "Close");
  const titled = (...title) => html("div", { class: "bar" }, html("h2", {}, title), close);
  if (state.stop !== null) show(byId("detail"), titled(nameOf(state.stop)), stopPanel(state.stop, minutes, extras.stop(state.stop)));
  else if (chosen) show(byId("detail"), titled(swatch(chosen.line.colour), `Line ${chosen.line.name}`), extras.line(chosen), linePanel(chosen.layer, chosen.line));
  else show(byId("detail"), html("p", { class: "hint" }, "Choose a stop or a line on the map, or find one by its name at the top."));
}

function showBoards() {
  for (const board of all(".board")) {
    board.hidden = Number(board.dataset.layer) !== state.plan;
    if (!board.hidden) showInsets(board);
  }
  for (const button of all("[data-plan]")) button.setAttribute("aria-pressed", Number(button.dataset.plan) === state.plan);
  for (const change of all(".change")) change.classList.toggle("chosen", change.id === `change-${state.plan}-${state.change}`);
  const views = atlas.compared ? { before: atlas.layers[0].name, after: plan().name, change: "Who gains" } : {};
  byId("loads").setAttribute("aria-pressed", state.loads);
  show(byId("views"), Object.entries(views).map(([view, words]) =>
    html("button", { "data-view": view, "data-key": view, "aria-pressed": view === state.view, onclick: () => update({ view }) }, words)));
}

function reveal() {
  const stops = state.stop === null ? [...(chosenLine() ? stopsOf(chosenLine().line) : [])] : [state.stop, state.to ?? state.stop];
  const change = document.querySelector(".change.chosen");
  if (stops.length) {
    bringIntoView(stops);
    if (state.to === null) byId("detail").focus({ preventScroll: true });
    if (state.to === null) byId("explorer").scrollIntoView();
  } else if (change) {
    change.focus({ preventScroll: true });
    change.scrollIntoView();
  }
}

listen(async (revealing) => {
  const own = ++turn, each = state.stop === null ? [null] : await Promise.all(sides().map((layer) => minutesFrom(layer, state.stop)));
  if (own !== turn) return;
  const minutes = each.includes(null) ? null : each, shades = shadesOf(minutes);
  keepingFocus(() => {
    showBoards();
    showDetail(minutes);
    showLosers();
    showTable();
    if (data.front) drawFront();
  });
  showMap(shades);
  showKey(shades);
  if (revealing) reveal();
});

completing(byId("search"), (text) => [...(intercept.stop ? [] : findLines(text)), ...findStops(text, chooseStop)]);
for (const button of all("[data-plan]")) button.onclick = () => update({ plan: Number(button.dataset.plan), change: null });
addEventListener("keydown", (event) => { if (event.key === "Escape" && !intercept.stop && !intercept.spot) clear(); });
byId("loads").onclick = () => update({ loads: !state.loads });
addEventListener("hashchange", readAddress);
addEventListener("beforeprint", () => { for (const details of all("details")) details.open = true; });
if (data.history) drawProgress();
folding(".board li, .board dd, .change p");
readAddress();
