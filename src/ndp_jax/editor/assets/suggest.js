// Running `improve` from the present state, and its offers.
import { byId, html, keepingFocus, show } from "elements";
import { button, errorAt, field, form } from "forms";
import { ask, edit } from "server";

const fields = [field("Change", "lines", 3, { min: 0, required: "" }), field("more lines, in", "seconds", 60, { min: 1, required: "" }), "s"];
let timer;

function offer({ number, lines, changes, rows, warning }) {
  const accept = async () => { await edit("suggest", "accept", { number, anyway: Boolean(warning) }); request("suggestions"); };
  return html("div", { class: "offer" },
    html("h3", {}, `Line${lines.length > 1 ? "s" : ""} ${lines.join(", ")}`),
    html("ul", {}, changes.map((words) => html("li", {}, words))),
    html("dl", {}, Object.entries(rows).map(([name, words]) => [html("dt", {}, name), html("dd", {}, words)])),
    warning && html("p", { class: "notice broken warning" }, warning),
    button(warning ? "Accept anyway" : "Accept", accept, { "data-key": `accept ${number}` }),
    button("Reject", () => request("suggest", { reject: number }), { "data-key": `reject ${number}` }));
}

function draw({ progress = null, offers = [], message = "" }) {
  const bar = byId("suggest").querySelector("progress");
  clearTimeout(timer);
  if (progress !== null) timer = setTimeout(request, 500, "suggestions");
  if (bar && progress !== null) return bar.setAttribute("value", progress);
  keepingFocus(() => show(byId("suggest"),
    html("h2", {}, "Suggestions"),
    progress === null
      ? form("Suggest", (given) => request("suggest", given), fields)
      : [html("progress", { value: progress, "aria-label": "The search" }), button("Stop, and show the best so far", () => request("suggest", { stop: true }))],
    message && html("p", { class: "notice", role: "status" }, message),
    errorAt("suggest"),
    offers.map(offer)));
}

export const request = (path, body) => ask(path, body).then(draw, (error) => draw({ message: error.message }));
