// The small maps beside each change: its lines before and after.
import { atlas, droppedFrom, lostIn, stopsOf } from "atlas";
import { drawLine, drawLost, drawNames } from "drawing";
import { all, html, show, svg, swatch } from "elements";
import { lineLink } from "links";
import { framing, projection } from "viewport";

const SIZE = [340, 290], MOST_LINES = 8;
const legsOf = (lines) => [...new Set(lines.flatMap((line) => line.courses.flatMap((course) => course.legs.map((leg) => `${line.name} ${leg}`))))].toSorted().join();

function inset(layer, lines, project, { title, ends, lost, old }) {
  const inSight = (stop) => project(atlas.points[stop]).every((x, axis) => x > -40 && x < SIZE[axis] + 40), taken = new Map();
  const others = layer.lines.flatMap((line) => line.courses.slice(0, 2)).filter((course) => course.stops.some(inSight));
  const ground = others.map((course) => `M${course.stops.map((stop) => project(atlas.points[stop]).map(Math.round)).join("L")}`).join("");
  const dots = ends.map((stop) => project(atlas.points[stop])).map(([cx, cy]) => svg("circle", { class: "stop", cx, cy, r: 3 }));
  return html("figure", {},
    svg("svg", { viewBox: `0 0 ${SIZE.join(" ")}`, role: "img", "aria-label": `Map: ${title}` },
      svg("path", { class: "streets", d: ground }), old.map((line) => drawLine(droppedFrom(line, lines), project, { look: "gone" })), lines.map((line) => drawLine(line, project, { taken })), dots,
      drawLost(lost, project), drawNames(ends, project, SIZE, { most: 8, letters: 22 })),
    html("figcaption", { class: "key" }, html("span", {}, html("b", {}, title)),
      lines.length > MOST_LINES ? html("span", {}, swatch("var(--faded)"), `${lines.length} lines`) : lines.map((line) => html("span", {}, lineLink(layer, line, title))),
      old.length > 0 && html("span", {}, html("b", { class: "loss" }, "\u2504 "), "dropped")));
}

export function showInsets(board) {
  const layers = [atlas.layers[0], atlas.layers[board.dataset.layer]];
  for (const change of all(".change:has(.insets:empty)", board)) {
    const names = JSON.parse(change.dataset.lines), lines = layers.map((layer) => layer.lines.filter((line) => names.includes(line.name)));
    const stops = lines.flat().flatMap((line) => [...stopsOf(line)]);
    if (!stops.length) continue;
    const project = projection(framing(stops.map((stop) => atlas.points[stop]), SIZE), SIZE), same = legsOf(lines[0]) === legsOf(lines[1]);
    show(change.querySelector(".insets"), (same ? [1] : [0, 1]).map((side) => inset(layers[side], lines[side], project, {
      title: same ? "The same streets" : ["Before", "After"][side],
      ends: lines[side].flatMap((line) => [line.courses[0].stops[0], line.courses[0].stops.at(-1)]),
      old: side && !same ? lines[0] : [],
      lost: side ? lostIn(layers[1]).filter((stop) => stops.includes(stop)) : [],
    })));
  }
}
