// The colours of the stops. Each scheme gives a colour and words for every stop, and its key.
import { quantile, signed } from "elements";

const NONE = "var(--panel)";
// A journey that has a way on only one side changes without bounds.
export const difference = (after, before, missing) => after.map((time, stop) => ((change) => (Number.isNaN(change) ? null : change))((time ?? missing) - (before[stop] ?? missing)));

export function shadeChanges(changes, title) {
  const usual = quantile(changes.filter((change) => change && Number.isFinite(change)).map(Math.abs), 0.8) || 1;
  const [small, large] = [[0.5, 2], [1, 5], [2, 10], [5, 20]].find(([, most]) => most >= usual) ?? [10, 40];
  const key = [
    ["#1763a6", `over ${large} min quicker`], ["#8fc1e8", `${small} to ${large} quicker`], [NONE, "about the same"],
    ["#f7bd8f", `${small} to ${large} slower`], ["#d1490f", `over ${large} slower${changes.includes(Infinity) ? ", or no way" : ""}`],
  ];
  const grade = (change) => 2 + Math.sign(change) * ((Math.abs(change) >= small) + (Math.abs(change) > large));
  return {
    title,
    key,
    colours: changes.map((change) => (change === null ? NONE : key[grade(change)][0])),
    words: changes.map((change) => (change === null ? "not compared" : !Number.isFinite(change) ? (change > 0 ? "no way any more" : "a way at last") : `${signed(change, change % 1 ? 1 : 0)} min`)),
  };
}

// The limits are taken from `every` time, so that before and after share them.
export function shadeTimes(times, every, title) {
  const ramp = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"], limits = [];
  const known = every.filter((time) => time !== null);
  for (let k = 1; k < ramp.length; k++) {
    const time = quantile(known, k / ramp.length) ?? 0, step = time > 90 ? 30 : time > 40 ? 10 : 5;
    limits.push(Math.max(step * Math.round(time / step), (limits.at(-1) ?? 0) + 5));
  }
  return {
    title,
    key: ramp.map((colour, i) => [colour, i < limits.length ? `under ${limits[i]}` : `${limits.at(-1)} or more`]),
    colours: times.map((time) => (time === null ? NONE : ramp[limits.filter((limit) => limit <= time).length])),
    words: times.map((time) => (time === null ? "no way" : `${time} min`)),
  };
}
