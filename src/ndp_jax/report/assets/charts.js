// The two small charts: the search's progress, and the trade-off of a sweep.
import { atlas, data } from "atlas";
import { byId, clamp, html, largest, number, show, smallest, svg } from "elements";
import { plan, state, update } from "state";

function ticks(least, most) {
  const rough = (most - least) / 4, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((k) => k * power >= rough * 0.999);
  const decimals = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 8), found = [];
  for (let k = Math.ceil(least / step); k * step <= most; k++) found.push([k * step + 0, number(k * step + 0, decimals)]);
  return found;
}

// Draws the axes, and gives the function from a point to its place.
function frame(chart, points, height, labels) {
  const [left, right, top, bottom] = [58, 402, 8, height - 34];
  const [x, y] = [[left, right], [bottom, top]].map(([from, to], axis) => {
    const values = points.map((point) => point[axis]);
    const margin = 0.04 * (largest(values) - smallest(values) || Math.abs(values[0]) || 1);
    const [least, most] = [smallest(values) - margin, largest(values) + margin];
    return { ticks: ticks(least, most), at: (v) => from + ((to - from) * (v - least)) / (most - least) };
  });
  chart.setAttribute("viewBox", `0 0 410 ${height}`);
  show(chart,
    y.ticks.map(([v, words]) => [
      svg("line", { x1: left, x2: right, y1: y.at(v), y2: y.at(v) }),
      svg("text", { x: left - 5, y: y.at(v) + 4, "text-anchor": "end" }, words),
    ]),
    x.ticks.map(([v, words]) => svg("text", { x: x.at(v), y: bottom + 14, "text-anchor": "middle" }, words)),
    svg("text", { x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, labels[0]),
    svg("text", { transform: `translate(10 ${bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, labels[1]));
  return (point) => [x.at(point[0]), y.at(point[1])];
}

const polyline = (places, stroke) => svg("polyline", { points: places.join(" "), fill: "none", stroke, "stroke-width": 1.6 });

export function drawProgress() {
  // A network that breaks a rule costs far more, which would flatten the rest.
  const last = data.history.at(-1)[2], kept = data.history.filter(([, , cost]) => cost <= last + Math.max(0.3 * Math.abs(last), 0.1));
  const steps = kept.flatMap(([at, , cost], i) => [[at, cost], [kept[i + 1]?.[0] ?? data.seconds, cost]]);
  const place = frame(byId("progress"), [[0, last], ...steps], 150, ["Seconds of search", "Best cost"]), [cx, cy] = place(steps.at(-1));
  byId("progress").append(polyline(steps.map(place), "#1f77b4"), svg("circle", { cx, cy, r: 3, fill: "#1f77b4" }));
}

function saveRoutes() {
  const routes = plan().lines.map((line) => line.courses[0].stops.map((stop) => atlas.ids[stop]));
  const href = `data:application/json,${encodeURIComponent(JSON.stringify({ routes }))}`;
  html("a", { href, download: `point-${data.front.shown[state.plan] + 1}.json` }).click();
}

export function drawFront() {
  const chart = byId("front"), { points, shown, today, labels } = data.front;
  const place = frame(chart, [...points, ...(today ? [today] : [])], 250, labels), choose = (i) => update({ plan: i, line: null });
  const dots = shown.map((point, i) => {
    const [cx, cy] = place(points[point]), words = labels.map((label, axis) => `${label}: ${number(points[point][axis], 2)}`);
    const looks = { class: i === state.plan ? "point chosen" : "point", r: i === state.plan ? 6.5 : 4 };
    return svg("circle", { ...looks, cx, cy, onclick: () => choose(i) }, svg("title", {}, words.join("; ")));
  });
  chart.append(polyline(points.map(place), "#9fc3e0"), ...dots, dots[state.plan]);
  if (today) {
    const [x, y] = place(today), side = x > 300 ? -1 : 1;
    chart.append(svg("rect", { id: "today", x: x - 4, y: y - 4, width: 8, height: 8 }), svg("text", { x: x + 8 * side, y: y + 4, "text-anchor": side < 0 ? "end" : "start" }, "Today"));
  }
  chart.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key], rising = points.at(-1)[0] > points[0][0] ? 1 : -1;
    if (step) choose(clamp(state.plan + step * rising, 0, dots.length - 1));
  };
  byId("save").onclick = saveRoutes;
}
