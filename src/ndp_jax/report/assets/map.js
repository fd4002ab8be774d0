// The large map. It is drawn in pixels, anew after each move, so that lines spread apart as streets grow.
import { atlas, data, droppedFrom, everyStop, hasLoads, lineOf, lostIn, nameOf, servedBy, stopsOf, successors } from "atlas";
import { drawLine, drawLoads, drawLost, heaviest } from "drawing";
import { amount, apart, byId, clamp, largest, leastBy, quantile, show, svg } from "elements";
import { createLabels } from "labels";
import { chooseLine, chooseStop, chosenLine, clear, intercept, plan, shown, sides, state } from "state";
import "tiles";
import { ARROWS, addGround, busiestPart, core, frame, map, pixelsAUnit, projection, size } from "viewport";

const [lines, stops, names] = [0, 1, 2].map(() => svg("g")), scene = svg("svg", { id: "scene" }, lines, stops, names), circles = [];
const inUse = [...new Set(atlas.layers.flatMap((layer) => [...servedBy(layer)]))];
const town = core((inUse.length ? inUse : everyStop()).map((stop) => atlas.points[stop]));
const calls = atlas.layers[0].lines.flatMap((line) => line.courses.flatMap((course) => course.trips.flatMap(() => course.stops.map((stop) => atlas.points[stop]))));
const busiestFirst = everyStop().toSorted((a, b) => (atlas.trips[b] ?? 0) - (atlas.trips[a] ?? 0));
const spans = atlas.layers[0].lines.flatMap(({ courses: [{ stops: way }] }) => way.slice(1).map((stop, i) => apart(atlas.points[stop], atlas.points[way[i]])));
const usualLeg = quantile(spans, 0.5) || 400;
const showsLoads = () => state.loads && hasLoads(shown());
// One that a change had made is gone with that change.
const exists = (stop) => stop < atlas.trips.length || sides().some((layer) => servedBy(layer).has(stop));
let shades = null, drawn = null, picked = [];

frame(data.centre ? busiestPart(town, calls) : town);
addGround();
map.getPane("overlayPane").append(scene);

function drawLines(project, leg) {
  const layer = shown(), chosen = chosenLine(), both = sides(), taken = new Map();
  const widest = largest(both.flatMap((each) => each.lines.flatMap((line) => line.courses.map((course) => course.width ?? 0))));
  const pixels = Math.min(clamp(0.4 * leg, 8, 26) / largest(both.map((each) => each.busy)), 8 / (widest || 1));
  const differing = atlas.compared && plan().differing?.length ? plan().differing : null;
  const heirs = chosen && chosen.layer !== layer ? successors(chosen.line, layer).found.slice(0, 4).map((each) => each.line) : [];
  const bright = (line) => (chosen ? heirs.includes(line) : state.stop !== null ? stopsOf(line).has(state.stop) : !shades && !showsLoads() && (differing?.includes(line.name) ?? true));
  const old = chosen && layer === plan() && atlas.compared && plan().differing?.includes(chosen.line.name) && lineOf(both[0], chosen.line.name);
  const gone = chosen && chosen.layer !== layer ? chosen.line : old && droppedFrom(old, [chosen.line]);
  const paths = [
    layer.lines.filter((line) => !bright(line)).map((line) => drawLine(line, project, { look: "faded", pixels })),
    showsLoads() && !chosen && drawLoads(layer.lines, "var(--gain)", project, 14, largest(both.map((each) => heaviest(each.lines)))),
    gone && drawLine(gone, project, { look: "gone", pixels }),
    layer.lines.filter(bright).map((line) => drawLine(line, project, { pixels, taken })),
    chosen?.layer === layer && drawLoads([chosen.line], chosen.line.colour, project, clamp(leg / 2.5, 5, 12)),
  ];
  return { paths, bright: (line) => line === chosen?.line || bright(line) };
}

// The circles are made once, so that they keep the focus.
function drawStops(project, leg) {
  const layer = shown(), sizes = showsLoads() ? layer.boardings : atlas.trips, busiest = largest(sizes) || 1, marked = [state.stop, state.to, ...picked];
  const usual = clamp(leg / 8, shades ? clamp(leg, 3, 4.5) : clamp(leg / 3, 0.9, 2.6), 7);
  stops.style.setProperty("--rim", clamp(usual / 3, 0.25, 0.7));
  for (const stop of everyStop().slice(circles.length)) {
    stops.append(circles[stop] = svg("circle", { class: "stop", role: "button", tabindex: -1, "data-stop": stop }, svg("title")));
  }
  circles.forEach((circle, stop) => {
    const share = Math.sqrt((sizes[stop] ?? 0) / busiest);
    const radius = marked.includes(stop) ? 8 : showsLoads() ? usual / 2 + 14 * share : usual * (0.8 + 0.6 * share);
    circle.style.display = exists(stop) ? "" : "none";
    [circle.cx.baseVal.value, circle.cy.baseVal.value, circle.r.baseVal.value] = [...project(atlas.points[stop]), radius];
    circle.classList.toggle("chosen", marked.includes(stop));
    circle.style.fill = shades?.colours[stop] ?? "";
    const boardings = layer.boardings[stop] === undefined ? [] : [`${amount(layer.boardings[stop])} boardings`];
    circle.firstChild.textContent = [nameOf(stop), ...boardings, shades?.words[stop] ?? []].flat().join("\n");
  });
  if (stops.contains(document.activeElement)) return;
  const next = state.stop ?? leastBy(everyStop(), (stop) => apart(project(atlas.points[stop]), size().map((side) => side / 2)));
  circles.forEach((circle, stop) => { circle.tabIndex = stop === next ? 0 : -1; });
}

function draw() {
  const project = projection(), scale = pixelsAUnit(), leg = usualLeg * scale, chosen = chosenLine(), labels = createLabels(project, size());
  const ends = (line) => [line.courses[0].stops[0], line.courses[0].stops.at(-1)], { paths, bright } = drawLines(project, leg);
  const named = chosen ? [...ends(chosen.line), ...busiestFirst.filter((stop) => stopsOf(chosen.line).has(stop))] : [...shown().lines.flatMap(ends), ...busiestFirst];
  drawn = { corner: map.containerPointToLatLng([0, 0]), zoom: map.getZoom() };
  L.DomUtil.setTransform(scene, map.containerPointToLayerPoint([0, 0]), 1);
  labels.stops([state.stop, state.to, ...picked].filter((stop) => stop !== null), { most: 20 });
  labels.numbers(shown().lines.toSorted((a, b) => bright(b) - bright(a)), (line) => !bright(line));
  labels.towns(16);
  labels.stops(named, { most: data.towns.length && !chosen && leg < 45 ? 8 : 30, room: leg > 45 ? 4 : 14 });
  labels.roads(scale, 70);
  show(lines, paths);
  drawStops(project, leg);
  show(names, drawLost(state.view === "before" ? [] : lostIn(plan()), project), labels.drawn);
}

// While fingers zoom, what is drawn is only stretched.
map.on("zoom", () => drawn && L.DomUtil.setTransform(scene, map.latLngToLayerPoint(drawn.corner), map.getZoomScale(map.getZoom(), drawn.zoom)));
map.on("moveend", draw);

// A finger is wide, so the nearest stop counts. Further off, a line beside the click does.
map.on("click", ({ containerPoint: { x, y }, latlng, originalEvent: event }) => {
  if (intercept.spot) return intercept.spot(latlng);
  const project = projection(), gap = (stop) => apart(project(atlas.points[stop]), [x, y]);
  const stop = leastBy(everyStop().filter(exists), gap), reach = intercept.stop ? 40 : event.pointerType === "touch" ? 18 : 7;
  const number = !intercept.stop && gap(stop) > 3 && event.target.closest(".number");
  if (!number && gap(stop) <= Math.max(reach, circles[stop].r.baseVal.value)) return chooseStop(stop, false);
  if (intercept.stop) return;
  const around = [0, 3, 7].flatMap((r) => Object.values(ARROWS).map(([dx, dy]) => document.elementFromPoint(event.clientX + r * dx, event.clientY + r * dy)));
  const name = (number || around.find((element) => element?.matches(".line:not(.gone)")))?.dataset.line;
  if (name === undefined) clear();
  else chooseLine(shown(), name, false);
});

stops.addEventListener("keydown", (event) => {
  const stop = Number(event.target.dataset.stop), step = ARROWS[event.key], [x, y] = atlas.points[stop];
  if (event.key === "Enter" || event.key === " ") chooseStop(stop, false);
  else if (step) {
    const along = (other) => (atlas.points[other][0] - x) * step[0] - (atlas.points[other][1] - y) * step[1];
    const next = leastBy(everyStop().filter((other) => exists(other) && along(other) > 0), (other) => apart(atlas.points[other], [x, y]) ** 2 / along(other)) ?? stop;
    [circles[stop].tabIndex, circles[next].tabIndex] = [-1, 0];
    bringIntoView([next], false);
    circles[next].focus({ preventScroll: true });
  } else return;
  event.preventDefault();
});

// `closer` zooms in on them too. Else the map moves only if some are out of sight.
export function bringIntoView(some, closer = true) {
  const points = some.map((stop) => atlas.points[stop]), project = projection();
  const inSight = points.every((point) => project(point).every((x, axis) => x > 10 && x < size()[axis] - 10));
  if (closer || !inSight) frame(points, Math.max(closer ? 50 / usualLeg : 0, pixelsAUnit()));
}

export function showMap(newShades) {
  shades = newShades;
  draw();
}

export function markStops(some) {
  picked = some;
  draw();
}

byId("zoom-in").onclick = () => map.zoomIn();
byId("zoom-out").onclick = () => map.zoomOut();
byId("zoom-all").onclick = () => frame(town);
