// A line's departures through the day as a picture: a stroke for each, in a row for each direction and timetable.
import { nameOf } from "atlas";
import { clock, html, largest, smallest, svg } from "elements";

const WIDTH = 400, LEFT = 52, ROW = 15;

// `sides` has each timetable's name, and its line if it has one.
export function departuresPicture(sides) {
  const known = sides.map(([, line]) => line).filter(Boolean), starts = known.flatMap((line) => line.courses.flatMap((course) => course.trips.map(([start]) => start)));
  if (!starts.length) return null;
  const [first, last] = [60 * Math.floor(smallest(starts) / 60), 60 * Math.ceil(largest(starts) / 60 + 0.01)], step = last - first > 600 ? 180 : 60;
  const x = (minute) => LEFT + ((WIDTH - LEFT - 18) * (minute - first)) / (last - first), parts = [];
  let y = 0;
  for (const way of [0, 1]) {
    const each = sides.map(([name, line]) => [name, (line?.courses ?? []).filter((course) => course.direction === way)]), usual = each.findLast(([, courses]) => courses.length)?.[1][0];
    if (!usual) continue;
    parts.push(svg("text", { x: 0, y: (y += ROW) - 3, class: "towards" }, `To ${nameOf(usual.stops.at(-1)).slice(0, 55)}`));
    each.forEach(([name, courses], side) => {
      const d = courses.flatMap((course) => course.trips.map(([start]) => `M${x(start).toFixed(1)} ${y + 2}v${ROW - 4}`)).join("");
      parts.push(svg("text", { x: 0, y: y + ROW - 4 }, name.slice(0, 8)), svg("path", { class: "strokes", d, style: `--line:${side < each.length - 1 ? "var(--quiet)" : known.at(-1).colour}` }));
      y += ROW;
    });
  }
  const hours = [];
  for (let minute = step * Math.ceil(first / step); minute <= last; minute += step) {
    hours.push(svg("line", { x1: x(minute), x2: x(minute), y1: ROW, y2: y + 3 }), svg("text", { x: x(minute), y: y + 14, "text-anchor": "middle" }, clock(minute)));
  }
  return html("figure", { class: "through-the-day" }, svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${y + 18}`, role: "img", "aria-label": `The departures of line ${known[0].name} through the day` }, hours, parts));
}
