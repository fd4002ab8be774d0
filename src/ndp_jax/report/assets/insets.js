// Beside each change: for each line a map of where its way differs, and its departures before and after.
import { atlas, droppedFrom, legPoints, lineOf, lostIn, stopsOf } from "atlas";
import { departuresPicture } from "departures";
import { drawLine, drawLost } from "drawing";
import { all, html, show, svg } from "elements";
import { createLabels } from "labels";
import { lineLink } from "links";
import { fitting, isLake, streets, waters } from "viewport";

const SIZE = [640, 400], MOST_PICTURES = 12, CLOSEST = 0.4;
const legsIn = (line) => (line?.courses ?? []).flatMap((course) => course.legs.flatMap((leg, i) => (leg === null ? [] : [[course, i]])));

function difference(layer, old, now) {
  const [dropped, added] = [[old, now], [now, old]].map(([one, other]) => one && droppedFrom(one, other ? [other] : []));
  const legs = [...legsIn(dropped), ...legsIn(added)];
  if (!legs.length) return null;
  const { scale, project } = fitting(legs.flatMap((leg) => legPoints(...leg)), SIZE, CLOSEST), labels = createLabels(project, SIZE);
  const inSight = (line) => SIZE.every((side, axis) => line.some((point) => point[axis] > 0) && line.some((point) => point[axis] < side));
  const trace = (look, lines) => svg("path", { class: look, d: lines.map((line) => line.map((point) => project(point).map(Math.round))).filter(inSight).map((line) => `M${line.join("L")}`).join("") });
  const others = layer.lines.flatMap((line) => legsIn({ courses: line.courses.slice(0, 2) })).map((leg) => legPoints(...leg));
  const touched = [...new Set(legs.flatMap(([course, i]) => course.stops.slice(i, i + 2)))], line = now ?? old;
  const lost = lostIn(layer).filter(({ stop }) => old && stopsOf(old).has(stop)), ends = [now, old].flatMap((each) => (each ? [each.courses[0].stops[0], each.courses[0].stops.at(-1)] : []));
  labels.stops([...ends, ...lost.map(({ stop }) => stop), ...touched], { most: 12, letters: 30, room: 8 });
  labels.towns(8);
  labels.roads(scale, 14);
  const entry = (look, words) => html("span", {}, svg("svg", { width: 26, height: 10, style: `--line:${line.colour}` }, svg("path", { class: `line ${look}`, d: "M3 5h20" })), ` ${words}`);
  return html("figure", { class: "difference" },
    svg("svg", { viewBox: `0 0 ${SIZE.join(" ")}`, role: "img", "aria-label": `Map: where line ${line.name} changes` },
      trace("lake", waters.filter(isLake)), trace("river", waters.filter((each) => !isLake(each))), trace("streets", scale > 0.03 ? streets : []), trace("roads", others),
      now && drawLine(now, project, { look: "kept" }), dropped && drawLine(dropped, project, { look: "dropped" }), added && drawLine(added, project, { look: "added" }),
      touched.map((stop) => project(atlas.points[stop])).map(([cx, cy]) => svg("circle", { class: "stop", cx, cy, r: 2.5 })), drawLost(lost, project), labels.drawn),
    html("figcaption", { class: "key" }, legsIn(added).length > 0 && entry("added", "New"), now && old && entry("kept", "As today"), legsIn(dropped).length > 0 && entry("dropped", "Dropped"),
      lost.length > 0 && html("span", {}, html("b", { class: "loss" }, "\u2715 "), "Loses all service")));
}

export function showInsets(board) {
  const layers = [atlas.layers[0], atlas.layers[board.dataset.layer]];
  for (const change of all(".change:has(.insets:empty)", board)) {
    const each = JSON.parse(change.dataset.lines).map((name) => layers.map((layer) => lineOf(layer, name))).filter((pair) => pair.some(Boolean));
    const pictures = each.map(([old, now]) => ({ old, now, map: difference(layers[1], old, now) })).toSorted((a, b) => Boolean(b.map) - Boolean(a.map));
    show(change.querySelector(".insets"), pictures.slice(0, MOST_PICTURES).map(({ old, now, map }) => [
      html("h4", {}, "Line ", lineLink(layers[now ? 1 : 0], now ?? old, "inset"), map ? "" : ": the same streets"),
      map,
      departuresPicture(layers.map((layer, side) => [layer.name, [old, now][side]])),
    ]));
  }
}
