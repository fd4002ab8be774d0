// Asking the server, and keeping the page in step with its answers.
import { atlas } from "atlas";
import { byId } from "elements";
import { update } from "state";

const firstLegs = atlas.legs.length;
// `error` has the words, and the panel beside which they belong.
export const work = { now: null, error: null };
let queue = Promise.resolve();

export async function ask(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, post).catch(() => { throw new Error("The editor has stopped. Start it again with ndp-jax serve: your work is saved."); });
  const answer = await response.json().catch(() => ({ error: `The editor could not do that (${response.status}).` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { stale: response.status === 409 });
  return answer;
}

function take(answer) {
  work.now = answer;
  atlas.legs.splice(firstLegs, Infinity, ...answer.legs);
  atlas.layers[1] = { ...answer.layer, fetchJourneys: (stop) => ask(`journeys?from=${stop}`).catch(() => null) };
  if (answer.sampled) ask("state?exact").then((exact) => { if (exact.version === work.now.version) { take(exact); update(); } }, () => null);
}

// One at a time, so that each is made on what the one before has left. Gives whether it worked.
function inTurn(where, request) {
  byId("score").setAttribute("aria-busy", true);
  queue = queue.then(async () => {
    work.error = null;
    try {
      take(await request());
    } catch (error) {
      work.error = { where, words: error.message };
      if (error.stale) await ask("state").then(take, () => null);
    }
    byId("score").setAttribute("aria-busy", false);
    update();
    return !work.error;
  });
  return queue;
}

export const load = () => inTurn("work", () => ask("state"));
export const edit = (where, action, what) => inTurn(where, () => ask("edit", { version: work.now?.version, action, what }));
atlas.layers[0].fetchJourneys = (stop) => ask(`journeys?from=${stop}&today`).catch(() => null);
