// Lines, loads and marks, in pixels. The large map and the small ones share them.
import { legPoints } from "atlas";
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

function loadsByLeg(lines) {
  const legs = new Map();
  for (const course of lines.flatMap((line) => line.courses)) {
    course.legs.forEach((leg, i) => legs.set(leg, { course, i, load: (legs.get(leg)?.load ?? 0) + (course.loads[i] ?? 1) }));
  }
  return [...legs.values()];
}

export const heaviest = (lines) => largest(loadsByLeg(lines).map((each) => each.load)) || 1;

// Each direction's band lies on its right, and is `widest` for the `most` riders. Those of one width share a path.
export function drawLoads(lines, colour, project, widest, most = heaviest(lines)) {
  const known = lines[0].courses[0].loads.length, bands = new Map();
  for (const { course, i, load } of loadsByLeg(lines)) {
    const width = known ? 1.5 + Math.round((2 * widest * load) / most) / 2 : 3.5;
    bands.set(width, `${bands.get(width) ?? ""}M${beside(legPoints(course, i).map(project), width / 2 + 0.5)}`);
  }
  return [...bands].map(([width, d]) => svg("path", { class: "load", style: `--line:${colour}`, "stroke-width": width, d }));
}

export function drawLost(lost, project) {
  const crosses = lost.map(({ point }) => `M${project(point).join(" ")}m-4 -4l8 8m0 -8l-8 8`);
  return crosses.length ? svg("path", { class: "lost", d: crosses.join("") }) : null;
}
