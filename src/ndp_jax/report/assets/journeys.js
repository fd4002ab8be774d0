// The journey times between all stops, and the colours that show them.
const journeys = {};
const journeysReady = Promise.all(Object.entries(data.journeys ?? {}).map(async ([view, packed]) => {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  journeys[view] = new Uint8Array(await new Response(stream).arrayBuffer());
}));

// Whole minutes to each stop, or null where there is no way.
function minutesFrom(origin, view) {
  const n = data.places.length, bytes = journeys[view];
  return data.places.map((_, stop) => {
    const minutes = bytes[origin * n + stop] + 256 * bytes[(n + origin) * n + stop];
    return minutes === 65535 ? null : minutes;
  });
}

const difference = (after, before) => after.map((time, stop) => (time === null || before[stop] === null ? null : time - before[stop]));
const roundUp = (x) => [1, 2, 3, 5, 10, 15, 20, 30, 45, 60].find((step) => step >= x) ?? 60 * Math.ceil(x / 60);

// Each gives a colour and words for every stop, and the entries of the key.
function shadeChanges(changes) {
  const limit = roundUp(quantile(changes.map((change) => Math.abs(change ?? 0)), 0.9));
  const colour = (change) => `color-mix(in srgb, ${change < 0 ? GAIN : LOSS} ${Math.round(100 * clamp(Math.abs(change) / limit, 0, 1) ** 0.6)}%, white)`;
  return {
    colours: changes.map((change) => (change === null ? "#9aa3b0" : colour(change))),
    words: changes.map((change) => (change === null ? "not compared" : `${signed(change, 1)} min`)),
    key: [[colour(-limit), `${limit} min quicker`], [colour(0), "the same"], [colour(limit), `${limit} min slower`]],
  };
}

// `all` are the times of both networks, which share one scale.
function shadeTimes(times, all) {
  const ramp = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"];
  // Each colour gets about as many stops, or a few remote ones would flatten the town.
  const known = Float64Array.from(all.filter((time) => time !== null)).sort(), limits = [];
  for (let k = 1; k < ramp.length; k++) {
    const time = known[Math.floor((k * known.length) / ramp.length)], step = time > 90 ? 30 : time > 40 ? 10 : 5;
    limits.push(Math.max(step * Math.round(time / step), (limits.at(-1) ?? 0) + 5));
  }
  return {
    colours: times.map((time) => (time === null ? "white" : ramp[limits.filter((limit) => limit <= time).length])),
    words: times.map((time) => (time === null ? "no way" : `${time} min`)),
    key: ramp.map((colour, i) => [colour, i < limits.length ? `under ${limits[i]}` : `${limits.at(-1)} or more`]),
  };
}

function shadeFrom(origin, view) {
  const after = minutesFrom(origin, "after"), before = journeys.before ? minutesFrom(origin, "before") : [];
  if (view === "change") return shadeChanges(difference(after, before));
  return shadeTimes(view === "before" ? before : after, [...after, ...before]);
}
