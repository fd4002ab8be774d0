// The street map from the internet. Nothing is asked of its source until the button is pressed.
import { byId } from "elements";
import { map } from "viewport";

const button = byId("tiles"), address = byId("tile-address"), words = byId("tile-words");
let layer = null;

function showTiles(wanted) {
  const source = address.value.trim(), sound = /^https?:\/\/[^/{}]*(\{s\})?[^/{}]+\/[^{}]*(\{(z|x|-?y|r)\}[^{}]*){3,}$/.test(source);
  layer?.remove();
  layer = wanted && sound ? L.tileLayer(source, { maxZoom: 19, referrerPolicy: "origin" }).addTo(map) : null;
  button.setAttribute("aria-pressed", Boolean(layer));
  byId("map").classList.toggle("tiled", Boolean(layer));
  const host = source.split("/")[2], credit = host === "tile.openstreetmap.org" ? "\u00a9 OpenStreetMap contributors" : `from ${host}`;
  words.textContent = layer ? `Street map ${credit}.` : wanted ? "The street map's source is a web address with {z}, {x} and {y} in it." : "";
  if (wanted && !sound) byId("tile-source").open = true;
  layer?.once("tileerror", () => {
    words.textContent += " Some of it could not be fetched. Are you online? You can choose another source below.";
    byId("map").classList.remove("tiled");
  });
}

if (button) {
  button.onclick = () => showTiles(!layer);
  address.onchange = () => layer && showTiles(true);
}
