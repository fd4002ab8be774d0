// A planner's panel: one line from end to end, and what becomes of it.
import { atlas, data, lineOf, nameOf, successors } from "atlas";
import { departuresPicture } from "departures";
import { amount, clock, heading, html, largest, number, row, total } from "elements";
import { lineLink, stopLink } from "links";
import { plan, sides } from "state";


// The line of the same name in the other layer, if that is the same line.
export const twin = (layer, line) => (plan().differing ? lineOf(sides().find((other) => other !== layer) ?? layer, line.name) : undefined);

export function takenOver(layer, line, link) {
  const other = sides().find((each) => each !== layer), { found, left, count } = successors(line, other);
  const heirs = found.flatMap((each, i) => [i ? ", " : "", link(other, each.line, "heir"), each.stops < count ? ` (${each.stops} of them)` : ""]);
  if (!found.length) return [`None of its ${count} stops has a bus (${other.name}).`];
  return [`Its ${count} stops are served${other === plan() ? "" : ` in ${other.name}`} by `, ...heirs, left.length ? `, and ${left.length} by no line.` : "."];
}

function fate(layer, line) {
  if (!atlas.compared) return line.remark && html("p", { class: "loss" }, line.remark);
  if (twin(layer, line)) return html("p", {}, plan().differing.includes(line.name) ? `It changes: ${lineOf(plan(), line.name).remark}.` : "It does not change.");
  const what = layer === plan() ? "It is new. " : plan().differing ? "It is removed. " : "It is replaced. ";
  return html("p", { class: "notice" }, what, takenOver(layer, line, lineLink));
}

function figures(layer, line) {
  const each = sides().map((side) => [side, side === layer ? line : twin(layer, line)]).filter(([, own]) => own);
  const known = Object.keys(line.figures).filter((name) => each.some(([, own]) => own.figures[name] !== null));
  const cell = (x) => (x === null ? "" : number(x, x % 1 ? 1 : 0));
  return html("table", {}, heading("", ...each.map(([side]) => side.name)), known.map((name) => row(name, ...each.map(([, own]) => cell(own.figures[name])))));
}

function course(line, own, i) {
  const most = largest(line.courses.flatMap((each) => each.loads)) || 1, timings = own.trips.length ? own.trips.map(([, k]) => own.timings[k]) : own.timings;
  const calls = own.stops.map((stop, k) => {
    const made = row(stopLink(stop, `course ${i} ${k}`), Math.round(total(timings.map((each) => each[k])) / timings.length), ...(own.loads.length ? [k < own.legs.length ? amount(own.loads[k]) : ""] : []));
    const share = (100 * (own.loads[k] ?? 0)) / most;
    if (own.loads.length) made.lastChild.style.background = `linear-gradient(to right, ${line.colour}55 ${share}%, transparent ${share}%)`;
    return made;
  });
  const often = own.headway ? `every ${own.headway} min` : `${own.trips.length} a day`;
  return html("details", { class: "course", open: i < 2 && !data.editor ? "" : null },
    html("summary", {}, `${nameOf(own.stops[0])} to ${nameOf(own.stops.at(-1))}: ${often}`),
    html("p", { class: "times quiet" }, own.trips.map(([start]) => clock(start)).join(" ")),
    html("table", {}, heading("Stop", own.trips.length ? "Mean minute" : "Minute", ...(own.loads.length ? ["On board"] : [])), calls));
}

export const linePanel = (layer, line) => [
  fate(layer, line),
  figures(layer, line),
  departuresPicture(sides().map((side) => [side.name, side === layer ? line : twin(layer, line)]).filter(([, own]) => own || plan().differing)),
  atlas.compared && html("h3", {}, layer.name),
  line.courses.map((own, i) => course(line, own, i)),
];
