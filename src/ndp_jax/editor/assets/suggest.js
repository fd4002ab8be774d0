// Running `improve` from the present state, and its offers.
import { byId, html, keepingFocus, show } from "elements";
import { ask, edit } from "server";
import { button, errorAt, field, form } from "tools";

let timer;

function offer({ number, lines, changes, rows }) {
  const accept = async () => { await edit("suggest", "accept", number); request("suggestions"); };
  return html("div", { class: "offer" },
    html("h3", {}, `Line${lines.length > 1 ? "s" : ""} ${lines.join(", ")}`),
    html("ul", {}, changes.map((words) => html("li", {}, words))),
    html("dl", {}, Object.entries(rows).map(([name, words]) => [html("dt", {}, name), html("dd", {}, words)])),
    button("Accept", accept, { "data-key": `accept ${number}` }),
    button("Reject", () => request("suggest", { reject: number }), { "data-key": `reject ${number}` }));
}

function draw({ progress = null, offers = [], message = "" }) {
  const bar = byId("suggest").querySelector("progress");
  clearTimeout(timer);
  if (progress !== null) timer = setTimeout(request, 500, "suggestions");
  if (bar && progress !== null) return bar.setAttribute("value", progress);
  const fields = [field("Change", "lines", 3, { min: 0, required: "" }), field("more lines, in", "seconds", 60, { min: 1, required: "" }), "s"];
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
