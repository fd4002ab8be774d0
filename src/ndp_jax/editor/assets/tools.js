// The tools for a line and for a stop.
import { data, lineOf, nameOf, stopsOf } from "atlas";
import { html } from "elements";
import { button, choice, errorAt, field, form } from "forms";
import { pickSpot, pickStop, pickStops, prompt, stopPicking } from "picking";
import { edit, work } from "server";
import { chooseLine, plan } from "state";

const days = choice("The days that an edit changes", "days", data.editor.days);
const onDays = () => data.editor.days.length > 1 && html("p", {}, html("label", {}, "Edit on ", days));
const make = (where, change) => edit(where, "add", { ...change, ...(days.value && { days: days.value }) });
const every = (minutes) => [field("Every", "every", minutes, { min: 1, required: "" }), "min"];
const hours = () => field("in", "hours", "", { placeholder: "all day", title: "Such as 07:00-09:00" });
let kept = {};

export function drawNewLine() {
  async function finish(stops, given) {
    const made = await make("prompt", { kind: "add", ...given, places: { stops } });
    if (made) chooseLine(plan(), given.line.trim(), false);
    return made;
  }
  pickStops("Choose its two ends, and any stops between, in order.", "Add the line", finish, field("Line", "line", "", { required: "" }), every(30), onDays());
}

function refusal() {
  const { what, turning } = work.error ?? {}, last = Object.values(what?.places ?? {}).flat().at(-1);
  const allow = (stop) => edit("line", "add", { ...what, places: { ...what.places, turns: [...(what.places.turns ?? []), stop] } });
  return errorAt("line", turning && last !== undefined && html("p", {},
    button(`Let buses turn at ${nameOf(last)}`, () => allow(last)),
    button("At another stop", () => pickStop("Choose a stop where buses can turn", allow))));
}

// Only the periods whose figure was altered are sent.
function headways(own, change) {
  const running = data.editor.periods.map(([name, words], i) => [name, words, own.headways[i]]).filter(([, , minutes]) => minutes);
  const fields = running.map(([name, words, minutes]) => field(words, name, minutes, { min: 1, step: "any" }));
  const all = field("or all day", "every", "", { type: "number", min: 1, step: "any" });
  function submit({ every: whole, ...given }) {
    const altered = running.filter(([name, , minutes]) => given[name] && Number(given[name]) !== minutes).map(([name]) => [name, given[name]]);
    change("headway", whole ? { every: whole } : { headways: Object.fromEntries(altered) });
  }
  return form("Set headway", submit, html("b", {}, "Minutes between buses"), html("div", { class: "periods" }, fields), all);
}

function newEnd(own, change) {
  const [start, end] = [0, -1].map((i) => own.courses[0].stops.at(i));
  pickStop(`Choose the new end of line ${own.name}`, (stop) => {
    if (!stopsOf(own).has(stop)) return change("extend", { places: { to: [stop] } });
    if (start === end || [start, end].includes(stop)) return change("cut", { places: { at: [stop] } });
    const drop = (far) => button(`Drop the part to ${nameOf(far)}`, () => { stopPicking(); change("cut", { places: { at: [stop], drop: [far] } }); });
    prompt({}, `Line ${own.name} is to end at ${nameOf(stop)}. Which part goes?`, html("p", {}, drop(start), drop(end)));
  });
}

function toolsOf(own) {
  const line = own.name, change = (kind, given, where = "line") => make(where, { kind, line, ...given });
  const ways = [0, 1].map((way) => own.courses.find((course) => course.direction === way)).filter(Boolean);
  const direction = (label, both = [["", "both ways"]]) => ways.length > 1 && choice(label, "direction", [...both, ...ways.map((course) => [course.direction, `to ${nameOf(course.stops.at(-1))}`])]);
  const directed = (kind) => ({ direction: way, ...given }) => change(kind, { ...given, ...(way && { direction: Number(way) }) });
  const others = plan().lines.filter((each) => each !== own && !each.rail).map((each) => [each.name, `Line ${each.name}`]);
  const atStop = (words, asked, kind, key) => button(words, () => pickStop(asked, (stop) => change(kind, { places: { [key]: [stop] } })));
  const atStops = (words, asked, kind, key, fields = () => []) =>
    button(words, () => pickStops(asked, "Make the change", (stops, given) => change(kind, { ...given, places: { [key]: stops } }, "prompt"), fields(), hours()));
  const time = (label, name, more) => field(label, name, "", { placeholder: "07:30", ...more });
  const trips = { "Add trip": "add_trip", "Move trip": "move_trip", "Remove trip": "remove_trip" };
  const group = (title, ...content) => html("details", {}, html("summary", {}, title), content);
  return [
    headways(own, change),
    form("Shift", directed("shift"), field("Later by", "minutes", 5, { required: "", title: "Negative is earlier" }), "min", direction("The direction to shift")),
    html("p", {},
      button("New end", () => newEnd(own, change)),
      atStop("Pull through a stop", `Choose a stop for line ${line} to serve`, "reroute", "via"),
      atStop("Split", `Choose where line ${line} is split`, "split", "at"),
      button("Remove", () => change("remove", {}))),
    group("First, last and single buses",
      form("Set first and last", directed("span"), time("First", "first"), time("last", "last", { placeholder: "22:30" }), direction("The direction of the first and last bus")),
      form(Object.keys(trips), ({ to, ...given }, pressed) => directed(trips[pressed])({ ...given, ...(pressed === "Move trip" && { to }) }),
        time("The trip at", "leaves", { required: "" }), direction("The trip's direction", []), time("moved to", "to", { placeholder: "" }))),
    group("Stops, expresses and speed",
      data.centre && form("Place a new stop", (given) => pickSpot(`where ${given.name} is to be`, (spot) => change("new_stop", { ...given, ...spot })),
        field("Name", "name", "", { required: "" }), field("adding", "minutes", "", { type: "number", min: 0, placeholder: "auto", title: "Minutes on each trip. Needed off the known ways." }), "min"),
      html("p", {},
        atStops("Skip stops", "Choose the stops to pass by.", "skip", "stops"),
        atStops("Add an express", "Choose the stops that it calls at, with its ends.", "express", "stops", () => every(60)),
        atStops("Add a short working", "Choose its two ends.", "short_working", "between", () => every(60)),
        atStops("Speed up a stretch", "Choose its two ends.", "speed", "between", () => [field("Quicker by", "minutes", 2, { required: "" }), "min"])),
      form("Set speed", directed("speed"), field("Running time less by", "percent", 10, { required: "", title: "Negative is more" }), "%", hours())),
    others.length > 0 && group("Join another line", form("Join", ({ other }) => make("line", { kind: "join", lines: [line, other] }), "With", choice("The other line", "other", others))),
  ];
}

// The forms are made anew only when the line or the plan is another, so that what was typed stays.
export function lineTools({ line: { name } }) {
  const own = lineOf(plan(), name), key = `${work.now?.version} ${name}`;
  if (!own || own.rail || !work.now) return refusal();
  const open = kept.name === name ? [...kept.element.querySelectorAll("details")].map((each) => each.open) : [];
  if (kept.key !== key) kept = { key, name, element: html("div", {}, toolsOf(own)) };
  kept.element.querySelectorAll("details").forEach((each, i) => { each.open = open[i]; });
  return html("div", { class: "tools" }, onDays(), kept.element, refusal());
}

export function stopTools(stop) {
  const change = (kind, given) => make("stop", { kind, ...given, places: { stop: [stop] } });
  return html("div", { class: "tools" }, onDays(),
    html("p", {}, button("Close this stop", () => change("close_stop")), button("Move it", () => pickSpot(`where ${nameOf(stop)} is to go`, (spot) => change("move_stop", spot)))),
    errorAt("stop"));
}
