// The tools for a line, and waiting for the stops that some of them need.
import { nameOf } from "atlas";
import { byId, html, show } from "elements";
import { markStops } from "map";
import { edit, work } from "server";
import { chooseLine, intercept, plan } from "state";

export const errorAt = (where) => work.error?.where === where && html("p", { class: "notice broken error", role: "alert" }, work.error.words);
export const button = (words, onclick, more = {}) => html("button", { type: "button", "data-key": words, onclick, ...more }, words);
export const field = (label, name, value, more = {}) =>
  html("label", {}, `${label} `, html("input", { name, value, type: typeof value === "number" ? "number" : "text", "data-key": `field ${name}`, ...more }));

// Empty fields are left out.
export function form(words, submit, ...fields) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value.trim())));
  };
  return html("form", { onsubmit }, fields, html("button", { "data-key": words }, words));
}

export function stopPicking() {
  intercept.stop = null;
  byId("prompt").hidden = true;
  markStops([]);
}

function prompt(picked, ...content) {
  intercept.stop = picked;
  show(byId("prompt"), content).hidden = false;
  byId("map-panel").scrollIntoView({ block: "nearest" });
}

function pickOne(words, gesture) {
  const picked = (stop) => { stopPicking(); edit("line", "add", { ...gesture, places: [stop] }); };
  prompt(picked, html("p", {}, `${words}, on the map or by its name at the top.`, button("Cancel", stopPicking)));
  byId("map").focus({ preventScroll: true });
}

export function drawNewLine() {
  const places = [], listed = html("span", {}, "Choose its two ends, and any stops between, in order."), message = html("div");
  async function finish(given) {
    if (!(await edit("new", "add", { kind: "add", ...given, places }))) return show(message, errorAt("new"));
    stopPicking();
    chooseLine(plan(), given.line.trim(), false);
  }
  function picked(stop) {
    if (stop === places.at(-1)) places.pop();
    else places.push(stop);
    show(listed, places.map(nameOf).join(" \u2192 "));
    markStops(places);
  }
  const fields = [field("Line", "line", "", { required: "" }), field("every", "every", 30, { min: 1, required: "" }), "min"];
  prompt(picked, html("p", {}, listed, button("Cancel", stopPicking)), form("Add the line", finish, fields), message);
}

const choice = (label, name, options) =>
  html("select", { name, "aria-label": label, "data-key": label }, options.map(([value, words]) => html("option", { value }, words)));

export function lineTools({ line: { name: line } }) {
  const own = plan().lines.find((each) => each.name === line);
  if (!own || own.rail) return errorAt("line");
  const change = (kind) => (given) => edit("line", "add", { kind, line, ...given });
  const ends = [...new Set(own.courses.slice(0, 2).map((course) => course.stops.at(-1)))];
  const others = plan().lines.filter((each) => each !== own && !each.rail).map((each) => [each.name, `Line ${each.name}`]);
  const shift = ({ towards, ...given }) => change("shift")({ ...given, ...(towards && { places: [Number(towards)] }) });
  return html("div", { class: "tools" },
    form("Set headway", change("headway"), field("Every", "every", own.figures["Headway (min)"] ?? 30, { min: 1, required: "" }), field("min,", "hours", "", { placeholder: "all day", title: "Such as 07:00-09:00" })),
    form("Shift", shift, field("Later by", "minutes", 5, { required: "", title: "Negative is earlier" }), "min",
      ends.length > 1 && choice("Direction", "towards", [["", "both ways"], ...ends.map((stop) => [stop, `to ${nameOf(stop).slice(0, 14)}`])])),
    html("p", {},
      button("New end", () => pickOne(`Choose the new end of line ${line}`, { kind: "end", line })),
      button("Pull through a stop", () => pickOne(`Choose a stop for line ${line} to serve`, { kind: "reroute", line })),
      button("Split", () => pickOne(`Choose where line ${line} is split`, { kind: "split", line })),
      button("Remove", () => change("remove")({}))),
    others.length > 0 && form("Join", ({ other }) => edit("line", "add", { kind: "join", lines: [line, other] }), "With", choice("The other line", "other", others)),
    errorAt("line"));
}
