// The sortable table of lines. Beside a plan, today's say what becomes of them.
import { atlas, lineOf, nameOf } from "atlas";
import { byId, folding, html, keepingFocus, number, show } from "elements";
import { takenOver, twin } from "line";
import { lineLink } from "links";
import { chosenLine, plan, shown } from "state";

const byName = new Intl.Collator("en", { numeric: true }).compare;
let sorted = 0, direction = 1;

function remark(layer, line) {
  if (!atlas.compared || layer === plan()) return line.remark;
  if (twin(layer, line)) return lineOf(plan(), line.name).remark;
  return `${plan().differing ? "Removed. " : ""}${takenOver(layer, line, (_, heir) => heir.name).join("")}`;
}

export function showTable() {
  const today = atlas.layers[0], table = byId("lines"), chosen = chosenLine()?.line;
  const removed = shown() !== today && plan().differing ? today.lines.filter((line) => !twin(today, line)) : [];
  const lines = [...shown().lines.map((line) => [shown(), line]), ...removed.map((line) => [today, line])];
  const figures = Object.keys(lines[0][1].figures).filter((name) => shown().lines.some((line) => line.figures[name] !== null));
  const titles = ["Line", "From", "To", ...figures, atlas.compared && (plan().differing || shown() === today) ? "What becomes of it" : "Remarks"];
  const rows = lines.map(([layer, line]) => {
    const { stops } = line.courses[0], values = figures.map((name) => (layer === shown() ? line.figures[name] : null));
    return { layer, line, values: [line.name, nameOf(stops[0]), nameOf(stops.at(-1)), ...values, remark(layer, line)] };
  });
  const isNumber = (k) => k > 2 && k < titles.length - 1, look = (k) => (isNumber(k) ? null : "words");
  const decimals = titles.map((_, k) => Number(rows.some(({ values }) => isNumber(k) && values[k] % 1)));
  sorted = Math.min(sorted, titles.length - 1);
  rows.sort(({ values: a }, { values: b }) => direction * (isNumber(sorted) ? a[sorted] - b[sorted] : byName(a[sorted], b[sorted])));
  show(table.tHead, html("tr", {}, titles.map((title, k) => {
    const onclick = () => { [direction, sorted] = [k === sorted ? -direction : 1, k]; keepingFocus(showTable); };
    const order = k === sorted ? (direction > 0 ? "ascending" : "descending") : "none";
    return html("th", { class: look(k), "aria-sort": order }, html("button", { onclick, "data-key": `sort ${title}` }, title));
  })));
  show(table.tBodies[0], rows.map(({ layer, line, values }) => html("tr", { class: line === chosen ? "chosen" : null }, values.map((value, k) =>
    html("td", { class: look(k) }, k ? (isNumber(k) && value !== null ? number(value, decimals[k]) : value) : lineLink(layer, line, `table ${layer.name}`))))));
  folding("td.words", table);
  byId("lines-title").textContent = atlas.layers.length > 1 ? `Lines: ${shown().name}` : "Lines";
}
