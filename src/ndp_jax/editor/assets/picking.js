// Waiting for the stops, or the spot on the map, that a tool needs.
import { nameOf } from "atlas";
import { byId, html, show } from "elements";
import { button, errorAt, form } from "forms";
import { markStops } from "map";
import { intercept } from "state";

export function stopPicking() {
  Object.assign(intercept, { stop: null, spot: null });
  byId("prompt").hidden = true;
  markStops([]);
}

export function prompt(waitsFor, words, ...content) {
  Object.assign(intercept, { stop: null, spot: null }, waitsFor);
  show(byId("prompt"), html("p", {}, words, button("Cancel", stopPicking)), content).hidden = false;
  byId("map-panel").scrollIntoView({ block: "nearest" });
  byId("map").focus({ preventScroll: true });
}

const once = (then) => (what) => { stopPicking(); then(what); };
export const pickStop = (words, then) => prompt({ stop: once(then) }, `${words}, on the map or by its name at the top.`);
export const pickSpot = (words, then) => prompt({ spot: once(({ lat, lng }) => then({ lat: Number(lat.toFixed(6)), lon: Number(lng.toFixed(6)) })) }, `Click on the map ${words}.`);

// `finish` gets the stops and the fields, and gives whether the edit was made. If not, all of it stays.
export function pickStops(words, title, finish, ...fields) {
  const places = [], listed = html("span", {}, words), message = html("div");
  function picked(stop) {
    if (stop === places.at(-1)) places.pop();
    else places.push(stop);
    show(listed, places.map(nameOf).join(" \u2192 ") || words);
    show(message);
    markStops(places);
  }
  prompt({ stop: picked }, listed, form(title, async (given) => ((await finish(places, given)) ? stopPicking() : show(message, errorAt("prompt"))), fields), message);
}
