// The map. It is drawn in pixels, anew at each zoom, so that routes spread apart as streets grow.
function createMap(chooseRoute, chooseStop) {
  const map = byId("map"), n = data.places.length;
  const extent = [0, 1].map((axis) => largest(data.places.map((place) => place[axis])));
  const span = ([a, b]) => Math.hypot(data.places[a][0] - data.places[b][0], data.places[a][1] - data.places[b][1]);
  const usualStreet = quantile(data.streets.map(span), 0.5) || 0.02;
  const view = { zoom: 1, centre: [extent[0] / 2, extent[1] / 2] };
  // Before and after share one scale, so that a wider line is a more frequent one in either.
  const compared = (network) => (data.before ? [data.networks[0], data.before[0]] : [network]);
  let scene, scale, origin, places, radii = [], drag = null, dragged = false, waiting = false;

  function unpack(steps) {
    const points = [];
    for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) points.push([(x += steps[i]) / 1e6, (y += steps[i + 1]) / 1e6]);
    return points;
  }
  const inPixels = ([x, y]) => [origin[0] + x * scale, origin[1] - y * scale];
  const legsOf = (route) => route.stops.slice(1).map((stop, i) => [route.stops[i], stop]);
  const lines = data.background?.map(unpack) ?? data.streets.map((ends) => ends.map((stop) => data.places[stop]));
  const trace = (id, lines) => svg("path", { id, d: lines.map((line) => `M${line.join("L")}`).join("") });
  const ground = svg("g", {}, trace("streets", lines), trace("rail", data.rail.map(unpack)));
  const [routes, loads, stops, names] = [0, 1, 2, 3].map(() => svg("g"));
  const circles = data.places.map((_, stop) => svg("circle", { class: "stop", "data-stop": stop }, svg("title", {}, nameOf(stop))));
  fill(stops, { stroke: "#39414e" }, circles);
  map.append(ground, routes, loads, stops, names);

  // The way from a to b with its bends, `aside` pixels to the right.
  function beside(a, b, aside) {
    const bends = unpack(data.bends[Math.min(a, b) * n + Math.max(a, b)] ?? []).map(inPixels);
    const points = [places[a]];
    for (const point of a < b ? bends : bends.reverse()) {
      const apart = (other) => Math.hypot(point[0] - other[0], point[1] - other[1]) > 2 + Math.abs(aside);
      if (apart(points.at(-1)) && apart(places[b])) points.push(point);
    }
    points.push(places[b]);
    return points.map(([x, y], i) => {
      const [[x1, y1], [x2, y2]] = [points[i - 1] ?? points[i], points[i + 1] ?? points[i]];
      const k = aside / (Math.hypot(x2 - x1, y2 - y1) || 1);
      return `${(x - k * (y2 - y1)).toFixed(1)} ${(y + k * (x2 - x1)).toFixed(1)}`;
    }).join("L");
  }

  function drawRoutes(street) {
    const both = compared(scene.network), widest = largest(both.flatMap((network) => network.routes.map((route) => route.width)));
    const pixels = Math.min(clamp(0.4 * street, 8, 26) / largest(both.map((network) => network.busy)), 8 / widest);
    return scene.network.routes.map((route, i) => {
      const d = `M${legsOf(route).map(([a, b], leg) => beside(a, b, route.asides[leg] * pixels)).join("L")}`;
      const looks = { stroke: route.colour, "stroke-width": Math.max(0.9 * route.width * pixels, 0.7) };
      return svg("path", { class: "route", "data-route": i, d, ...looks }, svg("title", {}, `Route ${route.name}, every ${route.headway} min`));
    });
  }

  function drawLoads(street) {
    if (scene.chosen === null) return [];
    const route = scene.network.routes[scene.chosen];
    const perPassenger = clamp(street / 2.5, 7, 16) / (peakOf(route) || 1);
    return legsOf(route).flatMap(([a, b], i) =>
      [[b, a, route.backward[i], 50], [a, b, route.forward[i], 100]].filter((way) => way[2] !== undefined).map(([from, to, load, depth]) => {
        const width = 1 + load * perPassenger;
        const looks = { style: `stroke:color-mix(in srgb, ${route.colour} ${depth}%, white)`, "stroke-width": width };
        return svg("path", { class: "load", d: `M${beside(from, to, width / 2 + 0.4)}`, ...looks });
      }));
  }

  // The circles are made once, because making a thousand would delay the answer to a click.
  function drawStops(street) {
    const busiest = largest(data.stops.trips), { shades, network } = scene;
    radii = circles.map((circle, stop) => {
      const time = network.tripTimes[stop], chosen = stop === scene.origin;
      const r = chosen ? 8 : clamp(street / 9, shades ? clamp(street, 3, 4.5) : clamp(street / 4, 0.9, 1.6), 8) * (0.7 + 0.7 * Math.sqrt(data.stops.trips[stop] / busiest));
      const words = [nameOf(stop), `${amount(network.boardings[stop])} boardings`];
      if (scene.origin !== null) words.push(`from ${nameOf(scene.origin)}: ${shades.words[stop]}`);
      else if (time !== null) words.push(`mean ${TRIP} ${number(time, 1)} min` + (shades ? ` (${shades.words[stop]})` : ""));
      [circle.cx.baseVal.value, circle.cy.baseVal.value, circle.r.baseVal.value] = [...places[stop], r];
      circle.style.fill = chosen ? "#d62728" : shades?.colours[stop] ?? "white";
      circle.firstChild.firstChild.data = words.join("\n");
      return r;
    });
    stops.setAttribute("stroke-width", street < 40 ? 0.5 : 0.9);
    if (scene.origin !== null) stops.append(circles[scene.origin]);
  }

  // Busier stops are named first, and a name that would cover another is left out.
  function drawNames(inSight, width) {
    const onRoute = scene.network.routes[scene.chosen]?.stops;
    if (!onRoute && inSight.length > 70) return [];
    const wanted = [...new Set(onRoute ?? inSight)].sort((a, b) => data.stops.trips[b] - data.stops.trips[a]);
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

  // The routes are slow to draw, and a click leaves them where they are.
  function draw(moved = true) {
    const { width, height } = map.getBoundingClientRect();
    scale = view.zoom * Math.min((width - 40) / extent[0], (height - 40) / extent[1]);
    origin = [width / 2 - view.centre[0] * scale, height / 2 + view.centre[1] * scale];
    places = data.places.map(inPixels);
    const inSight = places.flatMap(([x, y], stop) => (x > -20 && x < width + 20 && y > -20 && y < height + 20 ? stop : []));
    const street = usualStreet * scale;
    if (moved) {
      ground.setAttribute("transform", `matrix(${scale} 0 0 ${-scale} ${origin.join(" ")})`);
      routes.replaceChildren(...drawRoutes(street));
    }
    routes.classList.toggle("faded", scene.chosen !== null || Boolean(scene.shades));
    loads.replaceChildren(...drawLoads(street));
    drawStops(street);
    names.replaceChildren(...drawNames(inSight, width));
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

  function stopNear(x, y) {
    const box = map.getBoundingClientRect();
    const gaps = places.map(([u, v], stop) => Math.hypot(box.x + u - x, box.y + v - y) - (radii[stop] ?? -Infinity));
    return smallest(gaps) < 3 ? gaps.indexOf(smallest(gaps)) : null;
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
  map.onclick = (event) => {
    if (dragged) return;
    const stop = data.journeys ? event.target.dataset.stop ?? stopNear(event.clientX, event.clientY) : null;
    if (stop === null) chooseRoute(routeNear(event.clientX, event.clientY));
    else chooseStop(Number(stop));
  };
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
    const moved = shown.network !== scene?.network;
    scene = shown;
    draw(moved);
  };
}
