// Who loses and who gains, stop by stop.
import { atlas, everyStop, lostIn, onlyIn } from "atlas";
import { amount, byId, heading, html, row, show, signed } from "elements";
import { stopLink } from "links";
import { plan } from "state";
import { isCutOff } from "stop";

const RANKED = 8;
let drawn;

function change(stop) {
  const [before, after] = [atlas.layers[0], plan()].map((layer) => layer.mean_times[stop]);
  return before && after ? after - before : null;
}

// The first few, and a button for all.
function ranked(title, id, trips, measure, least) {
  const stops = everyStop().filter((stop) => measure(stop) >= least).toSorted((a, b) => measure(b) - measure(a)), table = html("table", { id });
  const minutes = (stop) => (isCutOff(plan(), stop) ? "cut off" : change(stop) === null ? "" : `${signed(change(stop), 1)} min`);
  const fill = (count) => show(table, heading(title, "Trips a day", "Mean journey"), stops.slice(0, count).map((stop) => row(stopLink(stop, id), amount(trips[stop] ?? 0), minutes(stop))));
  const more = html("button", { class: "more", onclick: () => { fill(Infinity); more.remove(); } }, `Show all ${stops.length}`);
  return stops.length ? [fill(RANKED), stops.length > RANKED && more] : null;
}

function listed(stops, title, id) {
  const items = stops.toSorted((a, b) => (atlas.trips[b.stop] ?? 0) - (atlas.trips[a.stop] ?? 0)).map(({ stop, name }) => html("li", {}, stopLink(stop, id, name)));
  return stops.length ? html("details", { id, open: stops.length <= 30 ? "" : null }, html("summary", {}, `${title}: ${stops.length}`), html("ul", {}, items)) : null;
}

export function showLosers() {
  byId("losers").hidden = !atlas.compared;
  if (!atlas.compared || drawn === plan()) return;
  drawn = plan();
  const counted = drawn.differing || drawn.lines[0]?.courses[0].trips.length ? "Trips count if they change by over 5 minutes." : "A stop's trips count if their mean changes by over a minute.";
  show(byId("losers"),
    html("h2", {}, "Who loses and who gains"),
    listed(lostIn(drawn), "Stops that lose all service", "lost") ?? html("p", {}, "No stop loses all service."),
    ranked("Worst hit", "worst", drawn.slower, change, 1),
    ranked("Most trips slower from", "slower", drawn.slower, (stop) => drawn.slower[stop], 0.05),
    ranked("Most trips quicker from", "quicker", drawn.quicker, (stop) => drawn.quicker[stop], 0.05),
    html("p", { class: "quiet" }, counted),
    listed(onlyIn(drawn, atlas.layers[0]).map((stop) => ({ stop })), "Stops that gain service", "gained"));
}
