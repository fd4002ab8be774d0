// The networks, and what can be asked of them.
import { apart, byId, leastBy } from "elements";

export const data = JSON.parse(byId("data").textContent);
export const atlas = data.atlas;
export const nameOf = (stop) => atlas.names[stop];
export const everyStop = () => atlas.ids.map((_, stop) => stop);

export function unpack(steps) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) points.push([(x += steps[i]), (y += steps[i + 1])]);
  return points;
}
export const legPoints = (course, i) => [atlas.points[course.stops[i]], ...unpack(atlas.legs[course.legs[i]]), atlas.points[course.stops[i + 1]]];

function remembered(work) {
  const known = new WeakMap();
  return (key) => (known.has(key) ? known : known.set(key, work(key))).get(key);
}
export const stopsOf = remembered((line) => new Set(line.courses.flatMap((course) => course.stops)));
export const servedBy = remembered((layer) => new Set(layer.lines.flatMap((line) => [...stopsOf(line)])));
export const lineOf = (layer, name) => layer.lines.find((line) => line.name === name);
export const onlyIn = (layer, other) => [...servedBy(layer)].filter((stop) => !servedBy(other).has(stop));
// A network without a timetable has no kerbs, so there a stop is lost as a whole.
export const lostIn = remembered((layer) => layer.lost ?? (atlas.compared ? onlyIn(atlas.layers[0], layer) : []).map((stop) => {
  const gap = (other) => apart(atlas.points[stop], atlas.points[other]), nearest = leastBy([...servedBy(layer)], gap) ?? null;
  const metres = data.centre && nearest !== null ? 10 * Math.round(gap(nearest) / 10) : null;
  return { stop, name: nameOf(stop), point: atlas.points[stop], nearest, nearest_name: nameOf(nearest), metres, lines: [] };
}));
export const hasLoads = (layer) => layer.lines.some((line) => line.courses[0].loads.length);

// The line with only those of its legs that none of these has.
export function droppedFrom(line, lines) {
  const kept = new Set(lines.flatMap((each) => each.courses.flatMap((course) => course.legs)));
  return { ...line, courses: line.courses.map((course) => ({ ...course, legs: course.legs.map((leg) => (kept.has(leg) ? null : leg)) })) };
}

// The lines of another layer that call at this one's stops, each for those that the ones before leave.
export function successors(line, layer) {
  const found = [], count = stopsOf(line).size;
  let left = [...stopsOf(line)];
  const shared = (other) => left.filter((stop) => stopsOf(other).has(stop)).length;
  while (left.length && layer.lines.length) {
    const best = leastBy(layer.lines, (other) => -shared(other));
    if (!shared(best)) break;
    found.push({ line: best, stops: shared(best) });
    left = left.filter((stop) => !stopsOf(best).has(stop));
  }
  return { found, left, count };
}

// For each line and end: the minutes at which it leaves this stop or, if they are not known, its buses an hour.
export function departures(layer, stop) {
  const found = new Map();
  for (const line of layer.lines.filter((each) => stopsOf(each).has(stop))) {
    for (const course of line.courses) {
      course.stops.forEach((here, i) => {
        if (here !== stop || i === course.legs.length || course.stops[i + 1] === stop || course.closed.includes(i)) return;
        const end = course.stops.at(-1), key = `${end} ${line.name}`;
        const way = found.get(key) ?? found.set(key, { line, end, times: [], hourly: 0, onward: new Set() }).get(key);
        way.times.push(...course.trips.map(([start, timing]) => start + course.timings[timing][i]));
        way.hourly += course.headway ? 60 / course.headway : 0;
        for (const later of course.stops.slice(i + 1)) way.onward.add(later);
      });
    }
  }
  return [...found.values()].map((way) => ({ ...way, times: way.times.toSorted((a, b) => a - b) }));
}

const inflated = remembered(async (layer) => {
  const bytes = Uint8Array.from(atob(layer.journeys), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
});

// Whole minutes to each stop, with null where there is no way. Nothing if the page does not have them.
export async function minutesFrom(layer, origin) {
  const n = layer.mean_times.length;
  if (origin >= n) return null;
  if (!layer.journeys) return layer.fetchJourneys?.(origin) ?? null;
  const bytes = await inflated(layer);
  return layer.mean_times.map((_, stop) => {
    const minutes = bytes[origin * n + stop] + 256 * bytes[(n + origin) * n + stop];
    return minutes === 65535 ? null : minutes;
  });
}
