// The score and the list of changes, on top of the page.
import { byId, folding, html, keepingFocus, show } from "elements";
import { button, errorAt } from "forms";
import { extras } from "main";
import { stopPicking } from "picking";
import { edit, load, work } from "server";
import { intercept, listen } from "state";
import { request } from "suggest";
import { drawNewLine, lineTools, stopTools } from "tools";

const card = ({ title, figure, words, tone }) => html("div", { class: "card" }, html("h3", {}, title), html("strong", { class: tone }, figure), html("p", {}, words));
let offersFor;

function showScore({ cards, broken, notes, sampled, exact }) {
  const see = button(`${broken.length} broken`, () => byId("rules").scrollIntoView(), { class: "link loss", "data-key": "rules" });
  const standards = { title: "The standards", figure: broken.length ? see : "All kept", words: sampled ? "The gain and the losers are from a sample, for now." : "" };
  show(byId("score"), html("div", { class: `cards${sampled ? " sampled" : ""}` }, [...cards, standards].map(card)));
  show(byId("rules"), html("h2", {}, "Standards and notes"), broken.map((words) => html("p", { class: "notice broken" }, `${words}.`)), notes.map((words) => html("p", { class: "notice" }, `${words}.`)));
  folding(".notice", byId("rules"));
  byId("rules").hidden = !broken.length && !notes.length;
  byId("lines").setAttribute("aria-busy", !exact);
  document.documentElement.style.setProperty("--score", `${byId("score").offsetHeight}px`);
}

function item({ words, off }, i) {
  const box = html("input", { type: "checkbox", checked: off ? null : "", "data-key": `toggle ${i}`, onchange: () => edit("work", "toggle", i) });
  return html("li", {}, html("label", { class: off ? "off" : null }, box, ` ${words}`), button("Delete", () => edit("work", "delete", i), { "data-key": `delete ${i}` }));
}

function showWork({ changes = [], undo, redo }) {
  const step = (words, possible) => button(words, () => edit("work", words.toLowerCase()), { disabled: possible ? null : "" });
  show(byId("work"),
    html("div", { class: "bar" }, html("h2", {}, "Your changes"), html("span", {}, step("Undo", undo), step("Redo", redo), button("Add a line", drawNewLine))),
    errorAt("work"),
    changes.length ? html("ol", {}, changes.map(item)) : html("p", { class: "quiet" }, "None yet. Choose a line to change it."),
    html("p", {}, "Download ", html("a", { href: "feed.zip", download: "" }, "the feed"), ", ", html("a", { href: "report.html", download: "" }, "the page"), " or ", html("a", { href: "notice.html", download: "" }, "the public notice"), "."));
}

Object.assign(extras, { line: lineTools, stop: stopTools });
listen(() => keepingFocus(() => {
  if (work.now) showScore(work.now);
  showWork(work.now ?? {});
  if (offersFor !== work.now?.version) request("suggestions");
  offersFor = work.now?.version;
}));
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && (intercept.stop || intercept.spot)) stopPicking();
  if (event.key.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || event.target.matches("input:not([type=checkbox])")) return;
  event.preventDefault();
  edit("work", event.shiftKey ? "redo" : "undo");
});
load();
