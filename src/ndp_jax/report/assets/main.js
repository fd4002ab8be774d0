// What is shown, and what a click changes.
const state = { point: Math.floor(data.networks.length / 2), view: "after", route: null };
const chooseRoute = (route) => update({ route: route === state.route ? null : route });
const [showMap, showTable] = [createMap(chooseRoute), createTable(chooseRoute)];

function update(change) {
  Object.assign(state, change);
  const after = data.networks[state.point], before = data.before?.[0];
  const network = state.view === "before" ? before : after;
  const changes = before && after.tripTimes.map((time, stop) =>
    (time === null || before.tripTimes[stop] === null ? null : time - before.tripTimes[stop]));
  showFigures(after, before);
  showTransfers(after, before);
  showDetail(network, state.route);
  showTable(network, state.route);
  if (before) showChanges(changes, after, before);
  if (data.front) drawFront(state.point, (point) => update({ point, route: null }));
  showMap({ network, chosen: state.route, changes: state.view === "change" ? changes : null });
  for (const button of document.querySelectorAll("[data-view]")) {
    button.setAttribute("aria-pressed", button.dataset.view === state.view);
    button.onclick = () => update({ view: button.dataset.view, route: null });
  }
  byId("routes-title").textContent = before ? `Routes ${state.view === "before" ? "before" : "after"}` : "Routes";
  byId("map-key").textContent = [
    state.view === "change" ? "Trips are quicker from blue stops and slower from orange ones." : "Larger stops have more demand.",
    state.route === null ? "Scroll to zoom, and drag to move." : "A band's width is its load: dark out, pale back.",
  ].join(" ");
}

function saveRoutes() {
  const { routes, point } = data.networks[state.point];
  const content = JSON.stringify({ routes: routes.map((route) => route.stops.map((stop) => data.stops.ids[stop])) });
  html("a", { href: `data:application/json,${encodeURIComponent(content)}`, download: `point-${point + 1}.json` }).click();
}

const { capacity, period, min_headway, max_headway } = data.networks[0].settings;
byId("settings").textContent = `Passengers are counted over ${period} hours, a bus holds ${capacity}, ` +
  `headways run from ${min_headway} to ${max_headway} minutes, and there is no layover.`;
if (data.front) byId("save").onclick = saveRoutes;
drawProgress();
update({});
