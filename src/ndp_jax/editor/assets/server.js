// Asking the server, and keeping the page in step with its answers.
import { atlas, data, lineOf } from "atlas";
import { byId } from "elements";
import { listen, state, update } from "state";

// `error` has the words, the panel beside which they belong, and the edit that was refused.
export const work = { now: null, error: null };
const LOADS = ["Boardings", "Boardings a bus-hour", "Fullest bus"], chosen = () => `${state.stop} ${state.line}`;
let queue = Promise.resolve(), waiting = 0, timer;
// Drawing the page anew between a press and its release would lose the click.
let released = Promise.resolve();
addEventListener("pointerdown", () => {
  released = new Promise((done) => { for (const end of ["pointerup", "pointercancel", "blur"]) addEventListener(end, () => setTimeout(done, 50), { once: true }); });
}, true);

export async function ask(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, post).catch(() => { throw new Error("The editor has stopped. Start it again with ndp-jax serve: your work is saved."); });
  const answer = await response.json().catch(() => ({ error: `The editor could not do that (${response.status}).` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { stale: response.status === 409, turning: answer.turning });
  return answer;
}

function take(answer) {
  const { layer, legs, stops: [ids, names, points] } = answer, before = atlas.layers[1];
  work.now = answer;
  atlas.legs.splice(data.editor.legs, Infinity, ...legs);
  for (const [key, more] of Object.entries({ ids, names, points, other_names: ids.map(() => []) })) atlas[key].splice(data.editor.stops, Infinity, ...more);
  // Until the new loads come, the table keeps the old ones, faded.
  for (const line of answer.exact ? [] : layer.lines) for (const name of LOADS) line.figures[name] = lineOf(before, line.name)?.figures[name] ?? null;
  atlas.layers[1] = { ...layer, fetchJourneys: (stop) => ask(`journeys?from=${stop}`).catch(() => null) };
  if (!answer.exact) timer = setTimeout(() => ask("state?exact").then(async (exact) => { await released; if (exact.version === work.now.version && !waiting) { take(exact); update(); } }, () => null), 150);
}

// One at a time, so that each is made on what the one before has left. Gives whether it worked.
function inTurn(where, request, what) {
  byId("score").setAttribute("aria-busy", true);
  waiting += 1;
  queue = queue.then(async () => {
    clearTimeout(timer);
    work.error = null;
    try {
      take(await request());
    } catch (error) {
      work.error = { where, what, words: error.message, turning: error.turning, at: chosen() };
      if (error.stale || work.now?.exact === false) await ask("state").then(take, () => null);
    }
    byId("score").setAttribute("aria-busy", --waiting > 0);
    update();
    return !work.error;
  });
  return queue;
}

export const load = () => inTurn("work", () => ask("state"));

// A position in the list means the change that had it when the button was pressed.
export function edit(where, action, what) {
  const seen = ["toggle", "delete"].includes(action) && work.now.changes[what].words;
  return inTurn(where, () => (seen && seen !== work.now.changes[what]?.words ? ask("state") : ask("edit", { version: work.now?.version, action, what })), what);
}

listen(() => { if (work.error?.at !== chosen()) work.error = null; }, true);
atlas.layers[0].fetchJourneys = (stop) => ask(`journeys?from=${stop}&today`).catch(() => null);
