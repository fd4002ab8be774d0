// Buttons that choose a stop or a line, and the box that finds one by name.
import { atlas, everyStop, nameOf, servedBy } from "atlas";
import { html, show, swatch } from "elements";
import { chooseLine, chooseStop, sides } from "state";

export const stopLink = (stop, where, name = nameOf(stop)) =>
  html("button", { class: "link", type: "button", "data-key": `${where} stop ${stop}`, onclick: () => chooseStop(stop) }, name);
export const lineLink = (layer, line, where) =>
  html("button", { class: "link", type: "button", "data-key": `${where} line ${line.name}`, onclick: () => chooseLine(layer, line.name) }, swatch(line.colour), line.name);

// The direction of the kerb that was last found. Its buses are listed first.
export const asked = { towards: null };
const MOST_FOUND = 12;
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const SHORT_FORMS = { drive: "dr", avenue: "ave", av: "ave", street: "st", saint: "st", road: "rd", boulevard: "blvd", highway: "hwy", lane: "ln", court: "ct", place: "pl", terrace: "tce", crescent: "cres", parkway: "pkwy", square: "sq", centre: "ctr", center: "ctr", station: "stn", mount: "mt", north: "n", south: "s", east: "e", west: "w" };
const JOINERS = ["and", "at", "the"];
const wordsOf = (text) => plain(text).replace(/['\u2019]/g, "").split(/[^\p{L}\p{N}]+/u).filter((word) => word && !JOINERS.includes(word));
const short = (word) => (Object.hasOwn(SHORT_FORMS, word) ? SHORT_FORMS[word] : word);
// A word that is still being typed fits the short form of what it may become.
const fits = (typed, word) => word.includes(typed) || short(word) === short(typed) || (typed.length > 2 && Object.entries(SHORT_FORMS).some(([long, own]) => own === word && long.startsWith(typed)));

export function findStops(text, choose) {
  const typed = wordsOf(text), idle = (stop) => !sides().some((layer) => servedBy(layer).has(stop));
  const matches = (name) => (typed.length ? typed.every((one) => wordsOf(name).some((word) => fits(one, word))) : plain(name).includes(plain(text).trim()));
  const found = everyStop().filter((stop) => stop < atlas.trips.length || !idle(stop)).flatMap((stop) => {
    const kerbs = (atlas.kerbs[stop] ?? []).filter(([name]) => matches(name)), byId = atlas.ids[stop] === text.trim();
    const name = byId ? nameOf(stop) : [nameOf(stop), ...atlas.other_names[stop]].find(matches);
    return (kerbs.length && !byId ? kerbs : name ? [[name]] : []).map(([own, towards]) => {
      const words = wordsOf(own).map(short), rank = 2 * idle(stop) + !words[0]?.startsWith(typed[0]) - 4 * (byId || words.join() === typed.map(short).join());
      return { name: own, key: words.toSorted().join(), towards, rank, trips: atlas.trips[stop] ?? 0, choose: () => { asked.towards = towards; choose(stop); } };
    });
  }).toSorted((a, b) => a.rank - b.rank || b.trips - a.trips);
  return found.slice(0, MOST_FOUND).map((each) => ({ ...each, words: each.towards && found.some((other) => other !== each && other.key === each.key) ? `${each.name} (towards ${each.towards})` : each.name }));
}

export function findLines(text) {
  const found = new Map(), typed = plain(text).trim(), wanted = [typed, typed.replace(/^(line|route|bus|number|no\.?|#) ?/, "")];
  for (const layer of sides().toReversed()) {
    for (const { name } of layer.lines.filter((line) => wanted.some((each) => plain(line.name).startsWith(each)))) {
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
