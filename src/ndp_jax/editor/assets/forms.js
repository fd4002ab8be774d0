// The editor's buttons, fields and refusals.
import { html } from "elements";
import { work } from "server";

export const errorAt = (where, ...more) => work.error?.where === where && html("div", { class: "notice broken error", role: "alert" }, work.error.words, more);

// The second click of a double one would land on whatever has taken the button's place.
export const button = (words, act, more = {}) => html("button", { type: "button", "data-key": words, onclick: (event) => event.detail > 1 || act(), ...more }, words);

export const field = (label, name, value, more = {}) =>
  html("label", {}, `${label} `, html("input", { name, value, type: typeof value === "number" ? "number" : "text", "data-key": `field ${label} ${name}`, ...more }));

export const choice = (label, name, options) =>
  html("select", { name, "aria-label": label, "data-key": label }, options.map(([value, words]) => html("option", { value }, words)));

// Empty fields are left out. With several buttons, `submit` is told which was pressed.
export function form(buttons, submit, ...fields) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value.trim())), event.submitter?.textContent);
  };
  return html("form", { onsubmit }, fields, [buttons].flat().map((words) => html("button", { "data-key": words, onclick: (event) => event.detail < 2 }, words)));
}
