// A resident's panel: one stop's buses, and the trip from it, before and after.
import { atlas, data, departures, nameOf, nearestServed, servedBy } from "atlas";
import { apart, clock, heading, html, number, row, signed } from "elements";
import { completing, findStops, lineLink, stopLink } from "links";
import { plan, sides, state, update } from "state";

function nearest(stop) {
  const other = nearestServed(plan(), stop);
  if (other === undefined) return [];
  const metres = 10 * Math.round(apart(atlas.points[stop], atlas.points[other]) / 10);
  return [" The nearest stop with a bus is ", stopLink(other, "nearest"), data.geographic ? `, ${number(metres)} m away in a straight line.` : "."];
}

function fate(stop) {
  const [before, after] = [sides()[0], plan()].map((layer) => servedBy(layer).has(stop));
  if (after) return !before && html("p", { class: "notice" }, "This stop gains a bus.");
  return html("p", { class: "notice broken" }, before ? "This stop loses all its buses." : "No bus calls here.", nearest(stop));
}

function buses(layer, stop) {
  const ways = departures(layer, stop).map(({ line, end, times, hourly }) => {
    const title = [lineLink(layer, line, `${layer.name} ${end}`), ` to ${nameOf(end)}: `];
    if (!times.length) return html("p", {}, title, `every ${number(60 / hourly)} minutes`);
    const count = `${times.length} a day, ${clock(times[0])} to ${clock(times.at(-1))}`;
    return html("div", {}, html("p", {}, title, count), html("p", { class: "times quiet" }, times.map(clock).join(" ")));
  });
  const none = servedBy(layer).has(stop) ? "Buses only arrive here." : "No bus.";
  return [html("h3", {}, layer.name), ways.length ? html("div", { class: "scroll departures" }, ways) : html("p", {}, none)];
}

function trip(stop, to, minutes) {
  const times = minutes.map((each) => each[to] ?? null), change = times.length > 1 && !times.includes(null) && times[1] - times[0];
  const direct = (layer) => [...new Set(departures(layer, stop).filter((way) => way.onward.has(to)).map((way) => way.line.name))].join(", ") || "none";
  return html("div", { id: "trip" },
    html("table", {}, heading(`To ${nameOf(to)}`, "Minutes", "Direct lines"), sides().map((layer, i) => row(layer.name, times[i] ?? "no way", direct(layer)))),
    html("p", { class: "quiet" }, change === false ? "" : html("b", {}, change ? `${signed(change)} min. ` : "No change. "), "The mean over the day, with any walking, waiting and changing."));
}

// `minutes` are from this stop to all, for each side, or null.
export function stopPanel(stop, minutes) {
  const means = sides().map((layer) => layer.mean_times[stop]);
  const input = html("input", { type: "search", role: "combobox", "data-key": "to", "aria-label": "The trip to another stop", placeholder: "Where to?", "aria-controls": "ends", autocomplete: "off" });
  const form = html("form", { role: "search" }, input, html("ul", { id: "ends", role: "listbox", hidden: "" }));
  return [
    atlas.other_names[stop].length ? html("p", { class: "quiet" }, `With ${atlas.other_names[stop].join("; ")}`) : null,
    fate(stop),
    means.every(Boolean) && html("p", {}, `The mean journey from here${data.felt ? " feels like" : ""}: ${sides().map((layer, i) => `${number(means[i], 1)} min (${layer.name})`).join(", ")}.`),
    minutes && completing(form, (text) => findStops(text, (to) => update({ to }, true))),
    minutes && state.to !== null && trip(stop, state.to, minutes),
    sides().map((layer) => buses(layer, stop)),
  ];
}
