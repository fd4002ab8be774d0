// What is chosen. The address holds it too, so that a link can point to it.
import { atlas, data, lineOf } from "atlas";

const usual = { plan: data.front ? Math.floor(atlas.layers.length / 2) : Number(atlas.compared), view: "after", stop: null, to: null, line: null, of: null, change: null, loads: false };
export const state = { ...usual };
const listeners = [];
export const listen = (listener, first = false) => listeners[first ? "unshift" : "push"](listener);
// The editor puts its own in place of these, while it waits for a stop or for a spot on the map.
export const intercept = { stop: null, spot: null };

export const plan = () => atlas.layers[state.plan];
export const shown = () => (state.view === "before" ? atlas.layers[0] : plan());
export const sides = () => (atlas.compared ? [atlas.layers[0], plan()] : [plan()]);

// The chosen line with its layer: that in view if it has the same line, else the one that it was chosen in.
export function chosenLine() {
  if (state.line === null) return null;
  const layers = plan().differing ? [shown(), ...sides()] : [atlas.layers[state.of ?? state.plan]];
  const layer = layers.find((each) => each && lineOf(each, state.line));
  return layer ? { layer, line: lineOf(layer, state.line) } : null;
}

function address() {
  const written = { ...state, stop: atlas.ids[state.stop] ?? null, to: atlas.ids[state.to] ?? null };
  const differing = Object.keys(usual).filter((key) => written[key] !== usual[key] || (key === "plan" && state.change !== null));
  return new URLSearchParams(differing.map((key) => [key, written[key]])).toString();
}

// `reveal` brings what is chosen into view. Back goes to what was chosen before.
export function update(change = {}, reveal = false, remember = ["stop", "line", "plan"].some((key) => key in change && change[key] !== state[key])) {
  Object.assign(state, change);
  if (location.hash.slice(1) !== address()) history[remember ? "pushState" : "replaceState"](null, "", address() ? `#${address()}` : location.href.split("#")[0]);
  for (const listener of listeners) listener(reveal);
}

export const clear = () => update({ stop: null, to: null, line: null, of: null, change: null });
export function chooseStop(stop, reveal = true) {
  if (intercept.stop) intercept.stop(stop);
  else update({ stop, to: null, line: null, of: null, change: null }, reveal);
}
export function chooseLine(layer, name, reveal = true) {
  const of = plan().differing || layer === plan() ? null : atlas.layers.indexOf(layer);
  update({ line: name, of, stop: null, to: null, change: null }, reveal);
}

export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const stop = (key) => (atlas.ids.includes(given.get(key)) ? atlas.ids.indexOf(given.get(key)) : null);
  const layer = (key) => (/^\d+$/.test(given.get(key)) && atlas.layers[given.get(key)] ? Number(given.get(key)) : usual[key]);
  const view = atlas.compared && ["before", "change"].includes(given.get("view")) ? given.get("view") : "after";
  const chosen = { stop: stop("stop"), to: stop("to"), line: given.get("line"), of: layer("of"), change: Number(given.get("change")) || null };
  update({ ...chosen, view, loads: given.has("loads"), plan: Math.max(layer("plan"), Number(atlas.compared)) }, given.size > 0, false);
}
