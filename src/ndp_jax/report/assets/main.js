// What is shown, and what a click changes.
const state = { point: Math.floor(data.networks.length / 2), view: "after", route: null, stop: null };
const chooseRoute = (route) => update({ route: route === state.route ? null : route, stop: null });
const chooseStop = (stop) => journeysReady.then(() => update({ stop: stop === state.stop ? null : stop, route: null }));
const [showMap, showTable] = [createMap(chooseRoute, chooseStop), createTable(chooseRoute)];

function showKey(shades) {
  const { view, route, stop } = state;
  const what = view === "change" ? `Change in the ${stop === null ? `mean ${TRIP} from each stop` : `journey from ${nameOf(stop)}`}:` : `Minutes from ${nameOf(stop)}:`;
  byId("shades").replaceChildren(...(shades ? [html("b", {}, what), " ", ...shades.key.map(([colour, words]) => html("span", {}, swatch(colour), words))] : []));
  byId("map-key").textContent = route !== null ? "A band's width is its load: dark out, pale back." :
    `Wider lines run more often, and larger stops have more demand.${data.rail.length ? " Dashed lines are rail, trams or ferries." : ""}${data.journeys ? " Click a stop to see the journey times from there." : ""} Scroll to zoom, and drag to move.`;
}

function update(change) {
  Object.assign(state, change);
  const after = data.networks[state.point], before = data.before?.[0];
  const network = state.view === "before" ? before : after;
  const changes = before && difference(data.compared?.stops_after ?? after.tripTimes, data.compared?.stops_before ?? before.tripTimes);
  const shades = state.stop !== null ? shadeFrom(state.stop, state.view) : state.view === "change" ? shadeChanges(changes) : null;
  showDetail(network, state.route);
  showTable(network, state.route);
  if ("point" in change) {
    showFigures(after, before);
    showParts(after, before);
    if (before) showChanges(changes, after, before);
    if (data.front) drawFront(state.point, (point) => update({ point, route: null }));
  }
  showMap({ network, chosen: state.route, origin: state.stop, shades });
  showKey(shades);
  for (const button of document.querySelectorAll("[data-view]")) {
    button.setAttribute("aria-pressed", button.dataset.view === state.view);
    button.onclick = () => update({ view: button.dataset.view, route: null });
  }
  byId("routes-title").textContent = before ? `Routes: ${data.names[Number(state.view !== "before")].toLowerCase()}` : "Routes";
}

function saveRoutes() {
  const { routes, point } = data.networks[state.point];
  const content = JSON.stringify({ routes: routes.map((route) => route.stops.map((stop) => data.stops.ids[stop])) });
  html("a", { href: `data:application/json,${encodeURIComponent(content)}`, download: `point-${point + 1}.json` }).click();
}

const { capacity, period, min_headway, max_headway } = data.networks[0].settings;
byId("settings").textContent = `Passengers are counted over ${period} hours, a bus holds ${capacity}, ` +
  `headways run from ${min_headway} to ${max_headway} minutes, and there is ${data.layover ? `a layover of ${data.layover}%` : "no layover"}.`;
if (data.front) byId("save").onclick = saveRoutes;
drawProgress();
update({ point: state.point });
