// Who loses and who gains, stop by stop.
import { atlas, everyStop, lostIn, onlyIn } from "atlas";
import { amount, byId, heading, html, row, show, signed } from "elements";
import { stopLink } from "links";
import { plan } from "state";

const RANKED = 8;
let drawn;

function ranked(trips, title, id) {
  const means = [atlas.layers[0], plan()].map((layer) => layer.mean_times);
  const change = (stop) => (means.every((each) => each[stop]) ? signed(means[1][stop] - means[0][stop], 1) : "");
  const stops = everyStop().filter((stop) => trips[stop] >= 0.05).toSorted((a, b) => trips[b] - trips[a]).slice(0, RANKED);
  return stops.length ? html("table", { id }, heading(title, "Trips", "Mean, min"), stops.map((stop) => row(stopLink(stop, id), amount(trips[stop]), change(stop)))) : null;
}

function listed(stops, title, id) {
  const items = stops.toSorted((a, b) => (atlas.trips[b] ?? 0) - (atlas.trips[a] ?? 0)).map((stop) => html("li", {}, stopLink(stop, id)));
  return stops.length ? html("details", { id, open: "" }, html("summary", {}, `${title}: ${stops.length}`), html("ul", { class: "scroll" }, items)) : null;
}

export function showLosers() {
  byId("losers").hidden = !atlas.compared;
  if (!atlas.compared || drawn === plan()) return;
  drawn = plan();
  const counted = drawn.differing || drawn.lines[0]?.courses[0].trips.length ? "Trips count if they change by over 5 minutes." : "A stop's trips count if their mean changes by over a minute.";
  show(byId("losers"),
    html("h2", {}, "Who loses and who gains"),
    listed(lostIn(drawn), "Stops that lose all service", "lost") ?? html("p", {}, "No stop loses all service."),
    ranked(drawn.slower, "Most trips slower from", "slower"),
    ranked(drawn.quicker, "Most trips quicker from", "quicker"),
    html("p", { class: "quiet" }, counted),
    listed(onlyIn(drawn, atlas.layers[0]), "Stops that gain service", "gained"));
}
