// A resident's panel: one stop's buses, and the trip from it, before and after.
import { atlas, data, departures, lostIn, nameOf, servedBy } from "atlas";
import { amount, clock, distance, heading, html, number, row, signed } from "elements";
import { asked, completing, findStops, lineLink, stopLink } from "links";
import { plan, sides, state, update } from "state";

// A journey without a way counts as 180 minutes, so such a mean is no time that anyone takes.
export const isCutOff = (layer, stop) => layer.mean_times[stop] > 150 && !servedBy(layer).has(stop) && layer.mean_times[stop] > atlas.layers[0].mean_times[stop] + 1;

function loss({ stop, name, nearest, nearest_name, metres, lines }) {
  const where = [metres === null ? "" : `, ${distance(metres)} away in a straight line`, lines.length ? `, for ${lines.length > 1 ? "lines" : "line"} ${lines.join(", ")}.` : "."];
  return html("p", { class: "notice broken" }, name === nameOf(stop) && !servedBy(plan()).has(stop) ? "This stop" : name, " loses all its buses.",
    nearest !== null && [` The nearest stop with a bus${lines.length ? " that way" : ""} is `, stopLink(nearest, `nearest ${name}`, nearest_name), where]);
}

function fate(stop) {
  const [before, after] = [sides()[0], plan()].map((layer) => servedBy(layer).has(stop)), lost = lostIn(plan()).filter((each) => each.stop === stop);
  if (lost.length) return lost.map(loss);
  return after ? !before && html("p", { class: "notice" }, "This stop gains a bus.") : html("p", { class: "notice broken" }, "No bus calls here.");
}

function linesHere(layer, stop) {
  const lines = [...new Set(departures(layer, stop).map(({ line }) => line))], boardings = layer.boardings[stop];
  return row(layer.name, html("span", { class: "calling" }, lines.length ? lines.map((line) => [lineLink(layer, line, `here ${layer.name}`), " "]) : "none"), boardings === undefined ? "" : amount(boardings));
}

function buses(layer, stop) {
  const wanted = (way) => nameOf(way.end) === asked.towards;
  const ways = departures(layer, stop).toSorted((a, b) => wanted(b) - wanted(a)).map(({ line, end, times, hourly }) => {
    const title = [lineLink(layer, line, `${layer.name} ${end}`), ` to ${nameOf(end)}: `];
    if (!times.length) return html("p", {}, title, `every ${number(60 / hourly)} minutes`);
    const count = `${times.length} a day, ${clock(times[0])} to ${clock(times.at(-1))}`;
    return html("div", {}, html("p", {}, title, count), html("p", { class: "times quiet" }, times.map(clock).join(" ")));
  });
  const none = servedBy(layer).has(stop) ? "Buses only arrive here." : "No bus.";
  return [html("h3", {}, layer.name), ways.length ? html("div", { class: "departures" }, ways) : html("p", {}, none)];
}

function trip(stop, to, minutes) {
  const times = minutes.map((each) => each[to] ?? null), change = times.length > 1 && !times.includes(null) && times[1] - times[0];
  const direct = (layer) => [...new Set(departures(layer, stop).filter((way) => way.onward.has(to)).map((way) => way.line.name))].join(", ") || "none";
  return html("div", { id: "trip" },
    html("table", {}, heading(`To ${nameOf(to)}`, "Minutes", "Direct lines"), sides().map((layer, i) => row(layer.name, times[i] ?? "no way", direct(layer)))),
    html("p", { class: "quiet" }, change === false ? "" : html("b", {}, change ? `${signed(change)} min. ` : "No change. "), "The mean over the day, with any walking, waiting and changing."));
}

// `minutes` are from this stop to all, for each side, or null.
export function stopPanel(stop, minutes, tools) {
  const means = sides().map((layer) => layer.mean_times[stop]);
  const input = html("input", { type: "search", role: "combobox", "data-key": "to", "aria-label": "The trip to another stop", placeholder: "Where to?", "aria-controls": "ends", autocomplete: "off" });
  const form = html("form", { role: "search" }, input, html("ul", { id: "ends", role: "listbox", hidden: "" }));
  return [
    atlas.other_names[stop].length ? html("p", { class: "quiet" }, `With ${atlas.other_names[stop].join("; ")}`) : null,
    fate(stop),
    tools,
    html("table", { id: "here" }, heading("", "Lines", "Boardings a day"), sides().map((layer) => linesHere(layer, stop))),
    means.every(Boolean) && html("p", {}, `The mean journey from here${data.felt ? " feels like" : ""}: ${sides().map((layer, i) => `${isCutOff(layer, stop) ? "no way to most places" : `${number(means[i], 1)} min`} (${layer.name})`).join(", ")}.`),
    minutes && completing(form, (text) => findStops(text, (to) => update({ to }, true))),
    minutes && state.to !== null && trip(stop, state.to, minutes),
    sides().map((layer) => buses(layer, stop)),
  ];
}
