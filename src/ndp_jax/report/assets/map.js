// The map. It is drawn in pixels, anew at each zoom, so that routes spread apart as streets grow.
const GAIN = "#1763a6", LOSS = "#e2611d";

function createMap(choose) {
  const map = byId("map");
  const extent = [0, 1].map((axis) => largest(data.places.map((place) => place[axis])));
  const span = ([a, b]) => Math.hypot(data.places[a][0] - data.places[b][0], data.places[a][1] - data.places[b][1]);
  const usualStreet = quantile(data.streets.map(span), 0.5) || 0.02;
  const view = { zoom: 1, centre: [extent[0] / 2, extent[1] / 2] };
  let scene, lanes, scale, places, drag = null, dragged = false, waiting = false;

  const streetOf = (a, b) => Math.min(a, b) * data.places.length + Math.max(a, b);
  const legsOf = (route) => route.stops.slice(1).map((stop, i) => [route.stops[i], stop]);

  // A stretch of line, `aside` pixels to the right of the way from a to b.
  function beside(a, b, aside) {
    const [[x1, y1], [x2, y2]] = [places[a], places[b]];
    const k = aside / (Math.hypot(x2 - x1, y2 - y1) || 1);
    return [[x1, y1], [x2, y2]].map(([x, y]) => `${(x - k * (y2 - y1)).toFixed(1)} ${(y + k * (x2 - x1)).toFixed(1)}`).join("L");
  }

  function drawRoutes(street) {
    const busy = quantile([...lanes.values()].map((routes) => routes.length), 0.9);
    const lane = clamp((0.45 * street) / busy, busy > 8 ? 0.5 : 1.6, 5);
    const faded = scene.chosen !== null || scene.changes;
    return scene.network.routes.map((route, i) => {
      const stretches = legsOf(route).map(([a, b]) => {
        const sharing = lanes.get(streetOf(a, b));
        // Lines overlap on the few most crowded streets, which would otherwise cover their neighbours.
        const apart = Math.min(lane, Math.max(0.5 * street, busy * lane) / sharing.length);
        return beside(a, b, (a < b ? apart : -apart) * (sharing.indexOf(i) - (sharing.length - 1) / 2));
      });
      const looks = { stroke: faded ? "#d3d8df" : colourOf(i), "stroke-width": 0.85 * lane };
      return svg("path", { class: "route", "data-route": i, d: `M${stretches.join("L")}`, ...looks }, svg("title", {}, `Route ${i + 1}`));
    });
  }

  function drawLoads(street) {
    if (scene.chosen === null) return [];
    const route = scene.network.routes[scene.chosen];
    const perPassenger = clamp(street / 2.5, 7, 16) / (peakOf(route) || 1);
    return legsOf(route).flatMap(([a, b], i) =>
      [[b, a, route.backward[i], 50], [a, b, route.forward[i], 100]].map(([from, to, load, depth]) => {
        const width = 1 + load * perPassenger;
        const looks = { style: `stroke:color-mix(in srgb, ${colourOf(scene.chosen)} ${depth}%, white)`, "stroke-width": width };
        return svg("path", { class: "load", d: `M${beside(from, to, width / 2 + 0.4)}`, ...looks });
      }));
  }

  function drawStops(street, inSight) {
    const busiest = largest(data.stops.trips);
    const limit = scene.changes && (quantile(scene.changes.map((c) => Math.abs(c ?? 0)), 0.9) || 1);
    return inSight.map((stop) => {
      const change = scene.changes?.[stop], time = scene.network.tripTimes[stop];
      const r = clamp(street / 9, scene.changes ? 4 : 1.6, 8) * (0.7 + 0.7 * Math.sqrt(data.stops.trips[stop] / busiest));
      const tint = change && `color-mix(in srgb, ${change < 0 ? GAIN : LOSS} ${100 * clamp(Math.abs(change) / limit, 0, 1) ** 0.6}%, white)`;
      const words = [nameOf(stop), `${amount(scene.network.boardings[stop])} boardings`];
      if (time !== null) words.push(`mean trip ${number(time, 1)} min` + (change ? ` (${signed(change, 1)})` : ""));
      const [cx, cy] = places[stop];
      const looks = { style: `fill:${tint || "white"}`, stroke: "#39414e", "stroke-width": r < 3 ? 0.5 : 0.9 };
      return svg("circle", { class: "stop", cx, cy, r, ...looks }, svg("title", {}, words.join("\n")));
    });
  }

  // Busier stops are named first, and a name that would cover another is left out.
  function drawNames(inSight, width) {
    const onRoute = scene.network.routes[scene.chosen]?.stops;
    if (!onRoute && inSight.length > 70) return [];
    const wanted = [...(onRoute ?? inSight)].sort((a, b) => data.stops.trips[b] - data.stops.trips[a]);
    const taken = [];
    return wanted.flatMap((stop) => {
      const words = nameOf(stop).length > 28 ? `${nameOf(stop).slice(0, 27)}\u2026` : nameOf(stop);
      const wide = 7 * words.length, y = places[stop][1] - 9;
      const x = places[stop][0] + (places[stop][0] + 10 + wide > width ? -10 - wide : 10);
      if (taken.some(([u, v, w]) => x < u + w && u < x + wide && Math.abs(y - v) < 15)) return [];
      taken.push([x, y, wide]);
      return svg("text", { x, y }, words);
    });
  }

  function draw() {
    const { width, height } = map.getBoundingClientRect();
    scale = view.zoom * Math.min((width - 60) / extent[0], (height - 60) / extent[1]);
    places = data.places.map(([x, y]) => [width / 2 + (x - view.centre[0]) * scale, height / 2 - (y - view.centre[1]) * scale]);
    const inSight = places.flatMap(([x, y], stop) => (x > -20 && x < width + 20 && y > -20 && y < height + 20 ? stop : []));
    const street = usualStreet * scale;
    const streets = svg("path", { d: data.streets.map(([a, b]) => `M${beside(a, b, 0)}`).join(""), stroke: "#e8ebef" });
    map.replaceChildren(streets, ...drawRoutes(street), ...drawLoads(street), ...drawStops(street, inSight), ...drawNames(inSight, width));
  }

  function drawSoon() {
    if (!waiting) requestAnimationFrame(() => { waiting = false; draw(); });
    waiting = true;
  }

  // Keeps the place at this offset from the centre, in pixels, where it is.
  function zoom(factor, [dx, dy] = [0, 0]) {
    factor = clamp(view.zoom * factor, 1, 300) / view.zoom;
    const shift = (1 - 1 / factor) / scale;
    view.centre = [view.centre[0] + dx * shift, view.centre[1] - dy * shift];
    view.zoom *= factor;
    scale *= factor;
  }

  // A thin line is hard to hit, so a click beside one counts too.
  function routeNear(x, y) {
    for (const reach of [0, 2, 4, 7]) {
      for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
        const route = document.elementFromPoint(x + reach * dx, y + reach * dy)?.dataset.route;
        if (route !== undefined) return Number(route);
      }
    }
    return null;
  }

  map.addEventListener("wheel", (event) => {
    const box = map.getBoundingClientRect();
    event.preventDefault();
    zoom(1.25 ** -Math.sign(event.deltaY), [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2]);
    drawSoon();
  }, { passive: false });
  map.onpointerdown = (event) => { drag = [event.clientX, event.clientY]; dragged = false; };
  map.onclick = (event) => dragged || choose(routeNear(event.clientX, event.clientY));
  addEventListener("pointerup", () => { drag = null; });
  addEventListener("pointermove", (event) => {
    if (!drag) return;
    const [dx, dy] = [event.clientX - drag[0], event.clientY - drag[1]];
    if (!(dragged ||= Math.hypot(dx, dy) > 4)) return;
    view.centre = [view.centre[0] - dx / scale, view.centre[1] + dy / scale];
    drag = [event.clientX, event.clientY];
    drawSoon();
  });
  addEventListener("resize", drawSoon);
  byId("zoom-in").onclick = () => { zoom(1.8); draw(); };
  byId("zoom-out").onclick = () => { zoom(1 / 1.8); draw(); };
  byId("zoom-all").onclick = () => { Object.assign(view, { zoom: 1, centre: [extent[0] / 2, extent[1] / 2] }); draw(); };

  return (shown) => {
    scene = shown;
    lanes = new Map();
    scene.network.routes.forEach((route, i) => {
      for (const [a, b] of legsOf(route)) lanes.set(streetOf(a, b), [...(lanes.get(streetOf(a, b)) ?? []), i]);
    });
    draw();
  };
}
