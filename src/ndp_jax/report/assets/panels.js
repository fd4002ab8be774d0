// The figures around the map.
function showFigures(network, before) {
  // With a fleet, both networks are judged on the trips that both serve.
  const onSameTrips = (name, key) => (n) => data.compared?.[n === before ? "before" : "after"][name] ?? n.metrics[key];
  const figures = data.fleet ? [
    ["Mean journey", " min", 1, -1, onSameTrips("journey_time", "mean_journey_time")],
    ["Cautious figure", " min", 1, -1, onSameTrips("cautious_journey_time", "cautious_journey_time")],
    ["Buses", "", before && before.fleet % 1 ? 1 : 0, -1, (n) => n.fleet],
    ["Waiting", " min", 1, -1, (n) => n.metrics.mean_wait_time],
    ["Walking", " min", 1, -1, (n) => n.metrics.mean_walk_time],
    ["Transfers a journey", "", 2, -1, (n) => n.metrics.mean_transfers],
  ] : [
    ["Mean trip time", " min", 2, -1, (n) => n.metrics.mean_trip_time],
    ["Route time, one way", " min", 0, -1, (n) => n.metrics.route_time],
    ["Buses", "", 0, -1, (n) => n.fleet],
    ["Trips with no transfer", "%", 1, 1, (n) => n.metrics.d0],
    ["Routes", "", 0, 0, (n) => n.routes.length],
  ];
  const overloaded = network.routes.filter((route) => route.flags.some((flag) => flag.startsWith("overloaded"))).length;
  byId("figures").replaceChildren(...figures.map(([name, unit, decimals, better, read]) => {
    const change = before ? Number((read(network) - read(before)).toFixed(decimals)) : 0;
    const verdict = ["loss", "quiet", "gain"][1 + Math.sign(change * better)];
    const compared = before && `${data.names[0].toLowerCase()}: ${number(read(before), decimals)}` + (change ? ` (${signed(change, decimals)})` : "");
    return html("div", { class: "figure" }, html("span", { class: "quiet" }, name),
      html("strong", {}, number(read(network), name === "Buses" ? 0 : decimals) + unit), before ? html("span", { class: verdict }, compared) : null,
      name === "Buses" && overloaded ? html("div", { class: "loss" }, `Too few on ${overloaded} route${overloaded > 1 ? "s" : ""}`) : null);
  }));
}

// The shares of trips by their transfers or, with a fleet, the minutes of a journey by their use.
function showParts(network, before) {
  const kinds = data.fleet
    ? [["mean_walk_time", "walk", "#7ad151"], ["mean_wait_time", "wait", "#f3b562"], ["mean_ride_time", "ride", "#1763a6"]]
    : [["d0", "none", "#1763a6"], ["d1", "one", "#7db4dd"], ["d2", "two", "#f3b562"], ["dun", "more, or no trip", "#c62f22"]];
  const rows = before ? [[data.names[0], before], [data.names[1], network]] : [["", network]];
  const whole = largest(rows.map(([, { metrics }]) => total(kinds.map(([key]) => metrics[key]))));
  byId("transfers").replaceChildren(...rows.flatMap(([name, { metrics }]) => [
    html("div", { class: "key quiet" }, name ? html("span", {}, html("b", {}, name)) : null,
      kinds.map(([key, words, colour]) => html("span", {}, swatch(colour), `${words} ${number(metrics[key], 1)}${data.fleet ? " min" : "%"}`))),
    html("div", { class: "shares" }, kinds.map(([key, , colour]) => html("span", { style: `width:${(100 * metrics[key]) / whole}%;background:${colour}` }))),
  ]));
}

function showDetail(network, chosen) {
  const route = network.routes[chosen];
  if (!route) {
    byId("detail").replaceChildren(html("h2", {}, "Loads"), html("p", { class: "quiet" }, "Click a route, on the map or in the table, to see its loads."));
    return;
  }
  const cell = (load) => {
    if (load === undefined) return html("td");
    const share = (100 * load) / (peakOf(route) || 1);
    return html("td", { style: `width:25%;background:linear-gradient(to right, ${route.colour}55 ${share}%, white ${share}%)` }, amount(load));
  };
  byId("detail").replaceChildren(
    html("h2", {}, swatch(route.colour), `Route ${route.name}`),
    html("p", {}, `${number(route.minutes, 1)} min one way, ${amount(route.boardings)} boardings. Runs every ${route.headway} min, with ${route.buses} bus${route.buses === 1 ? "" : "es"}.`),
    ...route.flags.map((flag) => html("p", { class: "loss" }, flag)),
    html("div", { class: "scroll" }, html("table", {},
      html("tr", {}, html("th", { class: "words" }, "Passengers on"), html("th", {}, "Out"), html("th", {}, "Back")),
      route.forward.map((load, i) => html("tr", {},
        html("td", { class: "words" }, `${nameOf(route.stops[i])} \u2013 ${nameOf(route.stops[i + 1])}`), cell(load), cell(route.backward[i]))))),
  );
}

// `changes` is each stop's change in mean trip time, or null where it has none to compare.
function showChanges(changes, network, before) {
  const stops = changes.map((_, stop) => stop), trips = data.stops.trips;
  const share = (some) => `${some.length} (${number((100 * total(some.map((stop) => trips[stop]))) / total(trips))}% of trips)`;
  const ranked = stops.filter((stop) => Math.abs(changes[stop]) >= 0.05).sort((a, b) => changes[a] - changes[b]);
  const [gain, lose] = [ranked.filter((stop) => changes[stop] < 0), ranked.filter((stop) => changes[stop] > 0)];
  const fresh = stops.filter((stop) => before.tripTimes[stop] === null && network.tripTimes[stop] !== null);
  byId("changes").replaceChildren(
    data.compared ? html("p", {}, `${number(data.compared.slower, 1)}% of trips take over 5 minutes longer.`) : "",
    html("p", {}, `Stops with quicker ${TRIP}s: ${share(gain)}. With slower ones: ${share(lose)}.`, fresh.length ? ` Newly served: ${share(fresh)}.` : ""),
    html("table", {}, ranked.length ? html("tr", {}, html("th", { class: "words" }, "Stop"), html("th", {}, `Mean ${TRIP}`)) : null, [...gain.slice(0, 4), ...lose.slice(-4)].map((stop) => html("tr", {},
      html("td", { class: "words" }, nameOf(stop)),
      html("td", { class: changes[stop] < 0 ? "gain" : "loss", style: "white-space:nowrap" }, `${signed(changes[stop], 1)} min`)))),
  );
}
