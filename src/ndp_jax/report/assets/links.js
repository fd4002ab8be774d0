// Buttons that choose a stop or a line, and the box that finds one by name.
import { atlas, everyStop, nameOf, servedBy } from "atlas";
import { html, show, swatch } from "elements";
import { chooseLine, chooseStop, sides } from "state";

export const stopLink = (stop, where) =>
  html("button", { class: "link", type: "button", "data-key": `${where} stop ${stop}`, onclick: () => chooseStop(stop) }, nameOf(stop));
export const lineLink = (layer, line, where) =>
  html("button", { class: "link", type: "button", "data-key": `${where} line ${line.name}`, onclick: () => chooseLine(layer, line.name) }, swatch(line.colour), line.name);

const MOST_FOUND = 12;
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export function findStops(text, choose) {
  const words = plain(text).split(/\s+/).filter(Boolean), idle = (stop) => !sides().some((layer) => servedBy(layer).has(stop));
  return everyStop().flatMap((stop) => {
    const name = [nameOf(stop), ...atlas.other_names[stop]].find((each) => words.every((word) => plain(each).includes(word)));
    if (!name && atlas.ids[stop] !== text.trim()) return [];
    const rank = 2 * idle(stop) + !plain(name ?? "").startsWith(words[0]) - 4 * (!name || plain(name) === words.join(" "));
    return { words: name ?? nameOf(stop), rank, trips: atlas.trips[stop] ?? 0, choose: () => choose(stop) };
  }).toSorted((a, b) => a.rank - b.rank || b.trips - a.trips);
}

export function findLines(text) {
  const found = new Map(), wanted = plain(text).trim().replace(/^line /, "");
  for (const layer of sides().toReversed()) {
    for (const { name } of layer.lines.filter((line) => plain(line.name).startsWith(wanted))) {
      const words = `Line ${name}${sides().length > 1 && !sides()[1].differing ? ` (${layer.name})` : ""}`;
      if (!found.has(words)) found.set(words, { words, choose: () => chooseLine(layer, name) });
    }
  }
  return [...found.values()];
}

// The form has an input and a list. `find` gives the choices for a text.
export function completing(form, find) {
  const [input, list] = form.children;
  let found = [], active = 0;
  function draw() {
    const options = found.map((each, i) => html("li", { role: "option", id: `${list.id}-${i}`, "aria-selected": i === active, onclick: () => take(i) }, each.words));
    show(list, options.length ? options : html("li", { class: "quiet" }, "Nothing has that name."));
    list.hidden = !input.value.trim();
    input.setAttribute("aria-expanded", !list.hidden);
    input.setAttribute("aria-activedescendant", `${list.id}-${active}`);
  }
  function refresh(text = input.value) {
    [input.value, found, active] = [text, text.trim() ? find(text).slice(0, MOST_FOUND) : [], 0];
    draw();
  }
  function take(i) {
    const chosen = found[i];
    if (!chosen) return;
    refresh("");
    chosen.choose();
  }
  input.oninput = () => refresh();
  input.onblur = () => { list.hidden = true; };
  list.onmousedown = (event) => event.preventDefault();
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape" && input.value) { event.stopPropagation(); refresh(""); }
    if (!step || !found.length) return;
    event.preventDefault();
    active = (active + step + found.length) % found.length;
    draw();
  };
  form.onsubmit = (event) => { event.preventDefault(); take(active); };
  return form;
}
