// The score and the list of changes, on top of the page.
import { byId, html, keepingFocus, show } from "elements";
import { extras } from "main";
import { edit, load, work } from "server";
import { intercept, listen } from "state";
import { request } from "suggest";
import { button, drawNewLine, errorAt, lineTools, stopPicking } from "tools";

const card = ({ title, figure, words, tone }) => html("div", { class: "card" }, html("h3", {}, title), html("strong", { class: tone }, figure), html("p", {}, words));

function showScore({ cards, broken, notes, sampled }) {
  const rules = { title: "The rules", figure: broken.length ? `${broken.length} broken` : "All kept", words: broken.map((words) => `${words}.`).join(" "), tone: broken.length ? "loss" : "" };
  show(byId("score"),
    html("div", { class: "cards" }, [...cards, rules].map(card)),
    sampled && html("p", { class: "notice sampled" }, "The gain and the losers are from a sample of the trips. The exact figures and their map follow."),
    notes.map((words) => html("p", { class: "notice" }, `${words}.`)));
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
    html("p", {}, "Download ", html("a", { href: "feed.zip", download: "" }, "the feed"), " or ", html("a", { href: "report.html", download: "" }, "the page"), "."));
}

extras.line = lineTools;
listen(() => keepingFocus(() => {
  if (work.now) showScore(work.now);
  showWork(work.now ?? {});
}));
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && intercept.stop) stopPicking();
  if (event.key.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || event.target.matches("input:not([type=checkbox])")) return;
  event.preventDefault();
  edit("work", event.shiftKey ? "redo" : "undo");
});
load();
request("suggestions");
