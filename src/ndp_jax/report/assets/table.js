// The sortable table of routes.
function createTable(choose) {
  // Each column's heading, value and format. One with no format holds words.
  const columns = [
    ["Route", (route) => route.name],
    ["From", (route) => nameOf(route.stops[0])],
    ["To", (route) => nameOf(route.stops.at(-1))],
    ["Stops", (route) => route.stops.length, number],
    ["Minutes", (route) => route.minutes, (x) => number(x, 1)],
    ["Boardings", (route) => route.boardings, amount],
    ["Peak load", peakOf, amount],
    ["Headway (min)", (route) => route.headway, String],
    ["Buses", (route) => route.buses, String],
    ["Fullest bus", (route) => route.fullest, amount],
    ...(data.networks[0].routes[0].km === null ? [] : [["Length (km)", (route) => route.km, (x) => number(x, 1)]]),
    ["Flags", (route) => route.flags.join("; ")],
  ];
  const table = byId("routes");
  let sorted = 0, direction = 1, network, chosen;

  function draw() {
    const rows = network.routes.map((route, i) => Object.assign(columns.map(([, read]) => read(route)), { i }));
    const compare = columns[sorted][2] ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    rows.sort((a, b) => direction * compare(a[sorted], b[sorted]));
    table.tHead.replaceChildren(html("tr", {}, columns.map(([name, , format], k) => {
      const order = k !== sorted ? "none" : direction > 0 ? "ascending" : "descending";
      const onclick = () => { direction = k === sorted ? -direction : 1; sorted = k; draw(); };
      return html("th", { class: format ? "" : "words", "aria-sort": order }, html("button", { onclick }, name));
    })));
    table.tBodies[0].replaceChildren(...rows.map((row) => {
      const { i } = row;
      const onclick = () => { choose(i); byId("detail").scrollIntoView({ block: "center" }); };
      const onkeydown = (event) => { if (event.key === "Enter") onclick(); };
      return html("tr", { class: i === chosen ? "chosen" : "", tabindex: 0, onclick, onkeydown }, row.map((value, k) =>
        html("td", { class: columns[k][2] ? "" : "words" }, k ? null : swatch(network.routes[i].colour), (columns[k][2] ?? String)(value))));
    }));
  }

  return (shown, route) => {
    if (shown === network && route === chosen) return;
    [network, chosen] = [shown, route];
    draw();
  };
}
