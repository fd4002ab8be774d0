// The two small charts: the search's progress and the front.
function ticks(least, most) {
  const rough = (most - least) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((k) => k * power >= rough * 0.999);
  const decimals = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 8);
  const found = [];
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
  chart.replaceChildren(
    ...y.ticks.flatMap(([v, words]) => [
      svg("line", { x1: left, x2: right, y1: y.at(v), y2: y.at(v), stroke: "#e6e9ee" }),
      svg("text", { x: left - 5, y: y.at(v) + 4, "text-anchor": "end" }, words),
    ]),
    ...x.ticks.map(([v, words]) => svg("text", { x: x.at(v), y: bottom + 14, "text-anchor": "middle" }, words)),
    svg("text", { x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, labels[0]),
    svg("text", { transform: `translate(10 ${bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, labels[1]),
  );
  return (point) => [x.at(point[0]), y.at(point[1])];
}

const polyline = (places, stroke) => svg("polyline", { points: places.join(" "), fill: "none", stroke, "stroke-width": 1.6 });

function drawProgress() {
  // A network that breaks a rule costs at least 0.5 more, which would flatten the rest.
  const last = data.history.at(-1)[2];
  const shown = data.history.filter(([, , cost]) => cost < (data.fleet ? 1.3 * last : last + (data.front ? 0.1 : 0.4)));
  const steps = shown.flatMap(([at, , cost], i) => [[at, cost], [shown[i + 1]?.[0] ?? data.seconds, cost]]);
  const labels = ["Seconds of search", data.front ? "Mean best cost" : "Best cost"];
  const place = frame(byId("progress"), [[0, last], ...steps], 150, labels);
  const [cx, cy] = place(steps.at(-1));
  byId("progress").append(polyline(steps.map(place), "#1f77b4"), svg("circle", { cx, cy, r: 3, fill: "#1f77b4" }));
}

function drawFront(chosen, choose) {
  const chart = byId("front");
  const place = frame(chart, [...data.front, ...(data.today ? [data.today] : [])], 250,
    data.fleet ? ["Buses", "Mean journey (minutes)"] : ["Mean trip time (minutes)", "Route time (minutes)"]);
  const dots = data.networks.map((network, i) => {
    const [x, y] = data.front[network.point], [cx, cy] = place([x, y]);
    const words = data.fleet ? `${x} buses, mean journey ${number(y, 2)} min` : `Mean trip ${number(network.metrics.mean_trip_time, 2)} min, route time ${number(y)} min`;
    const looks = { class: i === chosen ? "point chosen" : "point", r: i === chosen ? 6.5 : 4 };
    return svg("circle", { ...looks, cx, cy, onclick: () => choose(i) },
      svg("title", {}, words));
  });
  chart.append(polyline(data.front.map(place), "#9fc3e0"), ...dots, dots[chosen]);
  if (data.today) {
    const [x, y] = place(data.today), side = x > 300 ? -1 : 1;
    chart.append(svg("rect", { id: "today", x: x - 4, y: y - 4, width: 8, height: 8 }), svg("text", { x: x + 8 * side, y: y + 4, "text-anchor": side < 0 ? "end" : "start" }, "Today"));
  }
  chart.tabIndex = 0;
  chart.onkeydown = (event) => {
    const step = { ArrowLeft: 1, ArrowRight: -1 }[event.key];
    if (step) choose(clamp(chosen + (data.fleet ? -step : step), 0, dots.length - 1));
  };
}
