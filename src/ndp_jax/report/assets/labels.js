// Words on a map, in pixels. Earlier ones come first, and one that would cover another or the edge is left out.
import { atlas, data, legPoints, nameOf } from "atlas";
import { apart, largest, svg } from "elements";
import { streets } from "viewport";

const LETTER = 6.6;

export function createLabels(project, [width, height]) {
  const taken = [], drawn = [];
  const inside = ([x, y]) => x > 0 && x < width && y > 8 && y < height - 8;

  // A label covers a row of discs.
  function claim([x, y], long, room, angle = 0) {
    const count = Math.ceil(long / 10), discs = Array.from({ length: count + 1 }, (_, i) => (i / count - 0.5) * long).map((d) => [x + d * Math.cos(angle), y + d * Math.sin(angle)]);
    const free = discs.every((disc) => inside(disc) && taken.every((other) => Math.abs(disc[1] - other[1]) > 12 + room || apart(disc, other) > 12 + room));
    return free && taken.push(...discs);
  }

  function stops(some, { most, room = 4, letters = 26 }) {
    let count = 0;
    for (const stop of new Set(some)) {
      const [u, v] = project(atlas.points[stop]), name = nameOf(stop);
      const words = name.length > letters ? `${name.slice(0, letters - 1)}\u2026` : name, half = (LETTER * words.length) / 2;
      const x = count < most && inside([u, v]) && [u + 7 + half, u - 7 - half, u].find((each) => claim([each, v - 10], 2 * half, room));
      if (x) count += Boolean(drawn.push(svg("text", { x, y: v - 6, "text-anchor": "middle" }, words)));
    }
  }

  // Each line is numbered in turn, so that all have one before any has two.
  function numbers(lines, faded = () => false) {
    const spots = lines.map((line) => {
      const course = line.courses[0], points = course.legs.map((_, i) => legPoints(course, i)).map((leg) => {
        const [a, b] = [leg[(leg.length >> 1) - 1], leg[leg.length >> 1]].map(project);
        return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
      }).filter(inside);
      return { line, points: points.toSorted((a, b) => apart(b, [width / 2, height / 2]) - apart(a, [width / 2, height / 2])).slice(points.length >> 2), placed: [] };
    });
    for (const { line, points, placed } of [...spots, ...spots, ...spots].filter((_, i) => i < spots.length || !faded(spots[i % spots.length].line))) {
      const name = line.name.length > 9 ? `${line.name.slice(0, 8)}\u2026` : line.name, wide = 7 * name.length + 7;
      const at = drawn.length < 140 && points.find((point) => placed.every((other) => apart(point, other) > 260) && claim(point, wide - 8, 5));
      if (!at) continue;
      placed.push(at);
      drawn.push(svg("g", { class: `number${faded(line) ? " faded" : ""}`, style: `--line:${line.colour}`, transform: `translate(${at.join(" ")})`, "data-line": line.name },
        svg("rect", { x: -wide / 2, y: -8, width: wide, height: 16, rx: 4 }), svg("text", { y: 4, "text-anchor": "middle" }, name)));
    }
  }

  function towns(most) {
    for (const [name, ...point] of data.towns.filter(([, ...at]) => inside(project(at))).slice(0, most)) {
      const [x, y] = project(point);
      if (claim([x, y], 7.5 * name.length, 8)) drawn.push(svg("text", { class: "town", x, y: y + 4, "text-anchor": "middle" }, name));
    }
  }

  // Along its longest straight piece in view. Only main roads are named from afar.
  function roads(scale, most) {
    const found = [];
    for (const [name, own] of scale > 0.04 ? Object.entries(data.street_names) : []) {
      const seen = own.filter((i) => (scale > 0.2 || i < data.main_streets) && inside(project(streets[i][streets[i].length >> 1])));
      const pieces = seen.flatMap((i) => streets[i].map(project).map((point, k, all) => [all[k - 1] ?? point, point]));
      const longest = largest(pieces.map((piece) => apart(...piece)));
      if (longest > 12) found.push([name, pieces.find((piece) => apart(...piece) === longest), longest * (seen[0] < data.main_streets ? 5 : 1)]);
    }
    for (const [name, [a, b]] of found.toSorted((one, other) => other[2] - one[2]).slice(0, most)) {
      const spots = [0.5, 0.35, 0.65].map((share) => a.map((x, axis) => x + share * (b[axis] - x))), angle = Math.atan((b[1] - a[1]) / (b[0] - a[0] || 1e-9));
      const at = spots.find((spot) => claim(spot, 5.6 * name.length, 0, angle));
      if (at) drawn.push(svg("text", { class: "street", transform: `translate(${at.join(" ")}) rotate(${(angle * 180) / Math.PI})`, y: 3, "text-anchor": "middle" }, name));
    }
  }

  return { drawn, stops, numbers, towns, roads };
}
