// The map library, on the atlas's plane: what is in view, and the ground under the lines.
import { data, unpack } from "atlas";
import { apart, byId, largest, quantile, smallest } from "elements";

const [LON, LAT] = data.centre ?? [0, 0], NORTH = data.centre ? data.metres_a_degree : 1, EAST = NORTH * Math.cos((LAT * Math.PI) / 180);
export const toLatLng = ([x, y]) => L.latLng(LAT + y / NORTH, LON + x / EAST);
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const map = L.map(byId("map"), {
  crs: data.centre ? L.CRS.EPSG3857 : L.CRS.Simple,
  ...(data.centre ? { minZoom: 2, maxZoom: 19 } : { minZoom: -8, maxZoom: 4 }),
  zoomSnap: 0, zoomAnimation: false, fadeAnimation: false, inertia: false, trackResize: false, doubleClickZoom: false, zoomControl: false, attributionControl: false,
});
export const size = () => [map.getSize().x, map.getSize().y];

// From the plane to pixels of the present view.
export function projection() {
  const corner = map.getPixelBounds().min;
  return (point) => {
    const { x, y } = map.project(toLatLng(point));
    return [x - corner.x, y - corner.y];
  };
}

export function pixelsAUnit() {
  const project = projection();
  return apart(project([0, 0]), project([1000, 0])) / 1000;
}

// The view of these points, at no more than the `closest` pixels to a unit.
export function frame(points, closest = Infinity) {
  const bounds = L.latLngBounds(points.map(toLatLng));
  const maxZoom = closest < Infinity ? map.getZoom() + Math.log2(closest / pixelsAUnit()) : map.getMaxZoom() - 2;
  map.fitBounds(bounds, { padding: [25, 25], maxZoom, animate: false });
}

// Without the few that lie far out, such as the stops of a coach line.
export function core(points) {
  const middle = [0, 1].map((axis) => quantile(points.map((point) => point[axis]), 0.5));
  const usual = quantile(points.map((point) => apart(point, middle)), 0.85);
  return points.filter((point) => apart(point, middle) <= 3 * usual);
}

// Of a network that reaches far into the country, the part where three quarters of the `calls` are.
export function busiestPart(points, calls) {
  const middle = [0, 1].map((axis) => quantile(calls.map((point) => point[axis]), 0.5));
  const usual = quantile(calls.map((point) => apart(point, middle)), 0.75), within = (times) => points.filter((point) => apart(point, middle) <= times * usual);
  return usual > 1000 && within(4).length < points.length ? within(1) : points;
}

// For a small map that does not move.
export function fitting(points, [width, height], closest) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const scale = Math.min((width - 70) / (largest(xs) - smallest(xs)), (height - 70) / (largest(ys) - smallest(ys)), closest);
  const [x, y] = [xs, ys].map((values) => (smallest(values) + largest(values)) / 2);
  return { scale, project: ([u, v]) => [width / 2 + (u - x) * scale, height / 2 - (v - y) * scale] };
}

export const streets = data.streets.map(unpack), waters = data.waters.map(unpack);
export const isLake = (line) => apart(line[0], line.at(-1)) === 0;

export function addGround() {
  const renderer = L.svg({ pane: map.createPane("ground"), padding: 0.5 });
  const add = (shape, className, lines) => shape(lines.map((line) => line.map(toLatLng)), { className, renderer, interactive: false }).addTo(map);
  add((rings, options) => L.polygon(rings.map((ring) => [ring]), { ...options, fillRule: "nonzero" }), "lake", waters.filter(isLake));
  add(L.polyline, "river", waters.filter((line) => !isLake(line)));
  add(L.polyline, "streets", streets.slice(data.main_streets));
  add(L.polyline, "roads", streets.slice(0, data.main_streets));
  add(L.polyline, "rail", data.rail.map(unpack));
  if (data.centre) L.control.scale().addTo(map);
}

// What was in view stays so when the map gets another size, as on paper.
function resized(width = "", height = "") {
  const bounds = map.getBounds();
  Object.assign(byId("map").style, { width, height });
  map.invalidateSize({ animate: false }).fitBounds(bounds, { animate: false });
}

let onScreen;
new ResizeObserver(() => { if (map.getZoom() !== undefined && !onScreen && size().join() !== [byId("map").clientWidth, byId("map").clientHeight].join()) resized(); }).observe(byId("map"));
addEventListener("beforeprint", () => { onScreen = [map.getCenter(), map.getZoom()]; resized("660px", "600px"); });
addEventListener("afterprint", () => { resized(); map.setView(...onScreen, { animate: false }); onScreen = null; });
