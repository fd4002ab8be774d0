// Building the page. Text always goes in as text nodes, so a stop's name is never markup.
export const byId = (id) => document.getElementById(id);
export const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  return show(element, children);
}

// Anything empty among the children is left out.
export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const swatch = (colour) => html("i", { class: "swatch", style: `background:${colour}` });
export const row = (...cells) => html("tr", {}, cells.map((cell, i) => html("td", { class: i ? null : "words" }, cell)));
export const heading = (...cells) => html("tr", {}, cells.map((cell, i) => html("th", { class: i ? null : "words" }, cell)));

// What had the focus gets it back by its `data-key`, or else the panel that it was in does.
export function keepingFocus(redraw) {
  const before = document.activeElement, key = before?.dataset?.key, panel = before?.closest("section");
  redraw();
  if (before?.isConnected) return before === document.activeElement || before.focus({ preventScroll: true });
  const same = key && all("[data-key]").find((element) => element.dataset.key === key && !element.disabled);
  (same || (panel?.hasAttribute("tabindex") ? panel : byId("detail"))).focus({ preventScroll: true });
}

// Making a format takes far longer than using it.
const formats = [];
export const number = (x, decimals = 0) =>
  (formats[decimals] ??= new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals })).format(x);
export const amount = (x) => number(x, x > 0 && x < 10 ? 1 : 0);
export const signed = (x, decimals = 0) => (Math.abs(x) < 0.5 / 10 ** decimals ? "" : x > 0 ? "+" : "\u2212") + number(Math.abs(x), decimals);
export const distance = (metres) => (metres < 1000 ? `${number(Math.max(metres, 10))} m` : `${number(metres / 1000, 1)} km`);
export const clock = (minutes) => [Math.floor(minutes / 60) % 24, minutes % 60].map((x) => String(x).padStart(2, "0")).join(":");
export const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
export const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
export const total = (values) => values.reduce((a, b) => a + b, 0);
export const quantile = (values, share) => Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];
export const clamp = (x, least, most) => Math.min(Math.max(x, least), most);
export const apart = ([x, y], [u, v]) => Math.hypot(x - u, y - v);
export const leastBy = (items, measure) => items.reduce((a, b) => (measure(b) < measure(a) ? b : a), items[0]);

// Long lists of names take three lines, until a button opens them.
export function folding(selector, within = document) {
  for (const long of all(selector, within).filter((each) => each.textContent.length > 320 && !each.querySelector(".folded, .more"))) {
    const text = html("div", { class: "folded" }, [...long.childNodes]);
    const more = html("button", { class: "link more", onclick: () => { text.className = ""; more.remove(); } }, "Show all");
    show(long, text, more);
  }
}
