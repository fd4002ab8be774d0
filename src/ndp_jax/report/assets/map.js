// The large map. It is drawn in pixels, anew after each move, so that lines spread apart as streets grow.
import { atlas, data, droppedFrom, everyStop, lineOf, lostIn, nameOf, servedBy, stopsOf, successors, unpack } from "atlas";
import { drawLine, drawLoads, drawLost, drawNames } from "drawing";
import { amount, apart, byId, clamp, largest, leastBy, quantile, show, svg } from "elements";
import { chooseLine, chooseStop, chosenLine, clear, intercept, plan, shown, sides, state } from "state";
import { ARROWS, createViewport, projection } from "viewport";

const map = byId("map"), trace = (look, lines) => svg("path", { class: look, d: lines.map((line) => `M${unpack(line).join("L")}`).join("") });
const ground = svg("g", {}, trace("streets", data.streets), trace("rail", data.rail));
const [lines, stops, names] = [0, 1, 2].map(() => svg("g")), scene = svg("g", {}, ground, lines, stops, names);
const circles = everyStop().map((stop) => svg("circle", { class: "stop", role: "button", tabindex: -1, "data-stop": stop }, svg("title", {}, nameOf(stop))));
const inUse = [...new Set(atlas.layers.flatMap((layer) => [...servedBy(layer)]))];
const busiestFirst = everyStop().toSorted((a, b) => (atlas.trips[b] ?? 0) - (atlas.trips[a] ?? 0));
const spans = atlas.layers[0].lines.flatMap(({ courses: [{ stops: calls }] }) => calls.slice(1).map((stop, i) => apart(atlas.points[stop], atlas.points[calls[i]])));
const usualLeg = quantile(spans, 0.5) || 400;
const viewport = createViewport(map, (inUse.length ? inUse : everyStop()).map((stop) => atlas.points[stop]), moved, clicked);
let shades = null, drawn = null, waiting = 0, picked = [];
show(stops, circles);
map.append(scene);

function drawLines(project, leg) {
  const layer = shown(), chosen = chosenLine(), both = sides(), taken = new Map();
  const widest = largest(both.flatMap((each) => each.lines.flatMap((line) => line.courses.map((course) => course.width ?? 0))));
  const pixels = Math.min(clamp(0.4 * leg, 8, 26) / largest(both.map((each) => each.busy)), 8 / (widest || 1));
  const differing = atlas.compared && plan().differing?.length ? plan().differing : null;
  const heirs = chosen && chosen.layer !== layer ? successors(chosen.line, layer).found.slice(0, 4).map((each) => each.line) : [];
  const bright = (line) => (chosen ? heirs.includes(line) : state.stop !== null ? stopsOf(line).has(state.stop) : !shades && (differing?.includes(line.name) ?? true));
  const old = chosen && layer === plan() && atlas.compared && plan().differing?.includes(chosen.line.name) && lineOf(both[0], chosen.line.name);
  const gone = chosen && chosen.layer !== layer ? chosen.line : old && droppedFrom(old, [chosen.line]);
  return [
    layer.lines.filter((line) => !bright(line)).map((line) => drawLine(line, project, { look: "faded", pixels })),
    gone && drawLine(gone, project, { look: "gone", pixels }),
    layer.lines.filter(bright).map((line) => drawLine(line, project, { pixels, taken })),
    chosen?.layer === layer && drawLoads(chosen.line, project, clamp(leg / 2.5, 5, 12)),
  ];
}

// The circles are made once, so that they keep the focus.
function drawStops(project, leg) {
  const layer = shown(), busiest = largest(atlas.trips) || 1, marked = [state.stop, state.to, ...picked];
  const usual = clamp(leg / 8, shades ? clamp(leg, 3, 4.5) : clamp(leg / 3, 0.9, 2.6), 7);
  stops.style.setProperty("--rim", clamp(usual / 3, 0.25, 0.7));
  circles.forEach((circle, stop) => {
    const radius = marked.includes(stop) ? 8 : usual * (0.8 + 0.6 * Math.sqrt((atlas.trips[stop] ?? 0) / busiest));
    [circle.cx.baseVal.value, circle.cy.baseVal.value, circle.r.baseVal.value] = [...project(atlas.points[stop]), radius];
    circle.classList.toggle("chosen", marked.includes(stop));
    circle.style.fill = shades?.colours[stop] ?? "";
    const boardings = layer.boardings[stop] === undefined ? [] : [`${amount(layer.boardings[stop])} boardings`];
    circle.firstChild.textContent = [nameOf(stop), ...boardings, shades?.words[stop] ?? []].flat().join("\n");
  });
  if (stops.contains(document.activeElement)) return;
  const next = state.stop ?? leastBy(everyStop(), (stop) => apart(atlas.points[stop], viewport.view.centre));
  circles.forEach((circle, stop) => { circle.tabIndex = stop === next ? 0 : -1; });
}

function draw() {
  const size = viewport.size(), view = { ...viewport.view }, project = projection(view, size), leg = usualLeg * view.scale;
  const [x, y] = project([0, 0]), chosen = chosenLine(), lost = state.view === "before" ? [] : lostIn(plan());
  const ends = (line) => [line.courses[0].stops[0], line.courses[0].stops.at(-1)];
  const first = [state.stop, state.to, ...picked].filter((stop) => stop !== null);
  const named = chosen ? [...ends(chosen.line), ...busiestFirst.filter((stop) => stopsOf(chosen.line).has(stop))] : [...shown().lines.flatMap(ends), ...busiestFirst];
  drawn = view;
  map.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  scene.removeAttribute("transform");
  ground.setAttribute("transform", `matrix(${view.scale} 0 0 ${-view.scale} ${x} ${y})`);
  show(lines, drawLines(project, leg));
  drawStops(project, leg);
  show(names, drawLost(lost, project), drawNames([...first, ...named], project, size, { most: 45, room: leg > 45 ? 4 : 14 }));
}

// While it moves, what is drawn is only shifted and stretched.
function moved(now = false) {
  clearTimeout(waiting);
  if (now || !drawn) return draw();
  const size = viewport.size(), [x, y] = projection(viewport.view, size)(drawn.centre), factor = viewport.view.scale / drawn.scale;
  scene.setAttribute("transform", `translate(${x} ${y}) scale(${factor}) translate(${-size[0] / 2} ${-size[1] / 2})`);
  waiting = setTimeout(draw, 120);
}

// A finger is wide, so the nearest stop counts. Further off, a line beside the click does.
function clicked(at, event) {
  const project = projection(viewport.view, viewport.size()), gap = (stop) => apart(project(atlas.points[stop]), at);
  const stop = leastBy(everyStop(), gap), reach = intercept.stop ? 40 : event.pointerType === "touch" ? 18 : 7;
  if (gap(stop) <= Math.max(reach, circles[stop].r.baseVal.value)) return chooseStop(stop, false);
  if (intercept.stop) return;
  const around = [0, 3, 7].flatMap((r) => Object.values(ARROWS).map(([dx, dy]) => document.elementFromPoint(event.clientX + r * dx, event.clientY + r * dy)));
  const name = around.find((element) => element?.matches(".line:not(.gone)"))?.dataset.line;
  if (name === undefined) clear();
  else chooseLine(shown(), name, false);
}

stops.addEventListener("keydown", (event) => {
  const stop = Number(event.target.dataset.stop), step = ARROWS[event.key], [x, y] = atlas.points[stop];
  if (event.key === "Enter" || event.key === " ") chooseStop(stop, false);
  else if (step) {
    const along = (other) => (atlas.points[other][0] - x) * step[0] - (atlas.points[other][1] - y) * step[1];
    const next = leastBy(everyStop().filter((other) => along(other) > 0), (other) => apart(atlas.points[other], [x, y]) ** 2 / along(other)) ?? stop;
    [circles[stop].tabIndex, circles[next].tabIndex] = [-1, 0];
    bringIntoView([next], false);
    circles[next].focus({ preventScroll: true });
  } else return;
  event.preventDefault();
});

// `closer` zooms in on them too. Else the map moves only if some are out of sight.
export function bringIntoView(some, closer = true) {
  const points = some.map((stop) => atlas.points[stop]), size = viewport.size(), project = projection(viewport.view, size);
  const inSight = points.every((point) => project(point).every((x, axis) => x > 10 && x < size[axis] - 10));
  if (closer || !inSight) viewport.frame(points, closer ? Math.max(50 / usualLeg, viewport.view.scale) : viewport.view.scale);
}

export function showMap(newShades) {
  shades = newShades;
  moved(true);
}
export function markStops(some) {
  picked = some;
  moved(true);
}

let width = innerWidth;
addEventListener("resize", () => { if (width !== innerWidth && !matchMedia("print").matches) { width = innerWidth; draw(); } });
byId("zoom-in").onclick = () => { viewport.zoom(1.8); moved(true); };
byId("zoom-out").onclick = () => { viewport.zoom(1 / 1.8); moved(true); };
byId("zoom-all").onclick = () => viewport.frame();
