// Which part of the plane a map shows, and moving it by mouse, fingers and keys.
import { apart, clamp, largest, smallest } from "elements";

export function boxOf(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return { centre: [xs, ys].map((v) => (smallest(v) + largest(v)) / 2), size: [xs, ys].map((v) => largest(v) - smallest(v)) };
}

// The view of these points in so many pixels, at no more than the `closest` scale.
export function framing(points, [width, height], closest = Infinity) {
  const { centre, size } = boxOf(points);
  return { centre, scale: Math.min((width - 50) / (size[0] || 1), (height - 50) / (size[1] || 1), closest) };
}
export const projection = ({ centre, scale }, [width, height]) =>
  ([x, y]) => [width / 2 + (x - centre[0]) * scale, height / 2 - (y - centre[1]) * scale];

export function createViewport(element, whole, moved, clicked) {
  const size = () => { const box = element.getBoundingClientRect(); return [box.width, box.height]; };
  const view = framing(whole, size()), pointers = new Map();
  let dragged = false;
  const offset = (event) => { const box = element.getBoundingClientRect(); return [event.clientX - box.x, event.clientY - box.y]; };
  const pan = (dx, dy) => { view.centre = [view.centre[0] - dx / view.scale, view.centre[1] + dy / view.scale]; };

  // The place at these pixels stays where it is.
  function zoom(factor, [x, y] = size().map((side) => side / 2)) {
    const least = framing(whole, size()).scale, [dx, dy] = [x - size()[0] / 2, y - size()[1] / 2];
    pan(-dx, -dy);
    view.scale = clamp(view.scale * factor, least / 2, 400 * least);
    pan(dx, dy);
    moved();
  }

  element.addEventListener("wheel", (event) => { event.preventDefault(); zoom(1.25 ** -Math.sign(event.deltaY), offset(event)); }, { passive: false });
  element.onpointerdown = (event) => { pointers.set(event.pointerId, offset(event)); dragged = pointers.size > 1; };
  element.onclick = (event) => { if (!dragged) clicked(offset(event), event); };
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => pointers.delete(event.pointerId));
  addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId), to = offset(event);
    if (!from || !(dragged ||= apart(from, to) > 5)) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, to);
    pan((to[0] - from[0]) / pointers.size, (to[1] - from[1]) / pointers.size);
    if (other) zoom(apart(to, other) / (apart(from, other) || 1), to.map((x, axis) => (x + other[axis]) / 2));
    else moved();
  });
  element.addEventListener("keydown", (event) => {
    const step = ARROWS[event.key], factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
    event.preventDefault();
    if (step) pan(-80 * step[0], -80 * step[1]);
    zoom(factor ?? 1);
  });

  function frame(points = whole, closest = Infinity) {
    Object.assign(view, framing(points, size(), closest));
    moved(true);
  }
  return { view, size, zoom, frame };
}
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
