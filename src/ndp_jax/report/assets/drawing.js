// Lines, loads, marks and names, in pixels. The large map and the small ones share them.
import { atlas, legPoints, nameOf } from "atlas";
import { apart, largest, svg } from "elements";

// A path `aside` pixels to the right of these points.
function beside(points, aside) {
  const kept = [points[0]];
  for (const point of points.slice(1, -1)) {
    if ([kept.at(-1), points.at(-1)].every((other) => apart(point, other) > 2 + Math.abs(aside))) kept.push(point);
  }
  kept.push(points.at(-1));
  return kept.map(([x, y], i) => {
    const [[x1, y1], [x2, y2]] = [kept[i - 1] ?? kept[i], kept[i + 1] ?? kept[i]];
    const k = aside / (Math.hypot(x2 - x1, y2 - y1) || 1);
    return `${(x - k * (y2 - y1)).toFixed(1)} ${(y + k * (x2 - x1)).toFixed(1)}`;
  }).join("L");
}

// `pixels` is the width of a bus an hour. Lines without lanes of their own take the next free one in `taken`.
export function drawLine(line, project, { look = "", pixels = 1, taken = null }) {
  const seen = new Set(), thin = look || !taken;
  return line.courses.filter((course) => course.width !== 0).flatMap((course) => {
    let last = -2;
    const d = course.legs.map((leg, i) => {
      if (leg === null || (!course.width && seen.has(leg))) return "";
      seen.add(leg);
      const lane = thin ? 0 : taken.set(leg, (taken.get(leg) ?? 0) + 1).get(leg);
      const aside = course.width ? course.asides[i] * pixels : Math.min(lane, 5) * 2.2 - Math.min(lane, 1);
      const step = last === i - 1 ? "L" : "M";
      last = i;
      return step + beside(legPoints(course, i).map(project), aside);
    }).join("");
    const width = course.width ? Math.max(0.9 * course.width * pixels, 0.7) : look === "faded" ? 1.5 : 2.4;
    const looks = { class: `line ${look}`, style: `--line:${line.colour}`, "stroke-width": width, "stroke-dasharray": line.rail ? "7 5" : null };
    return d ? svg("path", { ...looks, d, "data-line": line.name }, svg("title", {}, `Line ${line.name}`)) : [];
  });
}

// Each direction's band lies on its right, and is as wide as its load.
export function drawLoads(line, project, widest) {
  const legs = new Map();
  for (const course of line.courses) {
    course.legs.forEach((leg, i) => legs.set(leg, { course, i, load: (legs.get(leg)?.load ?? 0) + (course.loads[i] ?? 1) }));
  }
  const most = largest([...legs.values()].map((each) => each.load)) || 1, known = line.courses[0].loads.length;
  return [...legs.values()].map(({ course, i, load }) => {
    const width = known ? 2 + (widest * load) / most : 3.5;
    return svg("path", { class: "load", style: `--line:${line.colour}`, "stroke-width": width, d: `M${beside(legPoints(course, i).map(project), width / 2 + 0.5)}` });
  });
}

export function drawLost(stops, project) {
  const crosses = stops.map((stop) => `M${project(atlas.points[stop]).join(" ")}m-4 -4l8 8m0 -8l-8 8`);
  return crosses.length ? svg("path", { class: "lost", d: crosses.join("") }) : null;
}

// Earlier stops are named first, and a name that would cover another or the edge is left out.
export function drawNames(stops, project, [width, height], { most, room = 4, letters = 26 }) {
  const taken = [], names = [];
  for (const stop of new Set(stops)) {
    const [u, v] = project(atlas.points[stop]), name = nameOf(stop);
    if (names.length === most) break;
    if (u < 0 || u > width || v < 18 || v > height) continue;
    const words = name.length > letters ? `${name.slice(0, letters - 1)}\u2026` : name, wide = 6.6 * words.length, y = v - 6;
    const free = (x) => x >= 0 && x + wide <= width && !taken.some(([a, b, w]) => x < a + w + room && a < x + wide + room && Math.abs(y - b) < 12 + room);
    const x = [u + 7, u - 7 - wide, (width - wide) / 2].find((each, i) => free(each) && (i < 2 || Math.abs(u - width / 2) < wide / 2));
    if (x === undefined) continue;
    taken.push([x, y, wide]);
    names.push(svg("text", x < u - wide ? { x: u - 7, y, "text-anchor": "end" } : { x, y }, words));
  }
  return names;
}
