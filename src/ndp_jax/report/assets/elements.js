// Building the page. Text always goes in as text nodes, so a stop's name is never markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);

// Making a format takes far longer than using it.
const formats = [];
const number = (x, decimals = 0) =>
  (formats[decimals] ??= new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals })).format(x);
const amount = (x) => number(x, x > 0 && x < 10 ? 1 : 0);
const signed = (x, decimals) => (x > 0 ? "+" : x < 0 ? "\u2212" : "") + number(Math.abs(x), decimals);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const total = (values) => values.reduce((a, b) => a + b, 0);
const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];
const clamp = (x, least, most) => Math.min(Math.max(x, least), most);
const TRIP = data.fleet ? "journey" : "trip";
const GAIN = "#1763a6", LOSS = "#e2611d";
const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });
const peakOf = (route) => largest([0, ...route.forward, ...route.backward]);
const nameOf = (stop) => data.stops.names[stop];
