const { threshold, suspects, pairs: cards } = content.widgets.explorer;
const pairs = cards.values.map((values) => Object.fromEntries(cards.keys.map((key, k) => [key, values[k]])));
const MOST_OTHERS_LISTED = 200;
const pairAt = new Map(pairs.map((pair) => [pair.row, pair]));
const LINKED = { "map-ab": ["a", "b"], "map-lc": ["C", "L"], "dv-against-de": ["E", "V"] };
const state = { region: false, picked: -1, column: null, rising: true };
const byId = (id) => document.getElementById(id);

// Children are appended as nodes or as text, so nothing from the data is ever parsed as markup.
function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const digits = (value) => (value == null ? "-" : String(Number(value.toPrecision(3))));

function swatches(pair, className = "swatches") {
  const halves = [1, 2].map((side) => {
    const outside = pair[`outside${side}`];
    const title = `L*, a*, b* = ${pair[`lab${side}`]}${outside ? " (outside sRGB)" : ""}`;
    const half = make("span", { title, className: outside ? "outside" : "" }, outside ? "⚠" : "");
    half.style.background = pair[`hex${side}`];
    return half;
  });
  return make("span", { className }, ...halves);
}

const number = (title, key) => ({ title, key, show: (pair) => digits(pair[key]) });
const text = (title, key) => ({ title, key, text: true, show: (pair) => pair[key] ?? "" });
const COLUMNS = [
  text("Pair", "pair"),
  { title: "Samples", key: "L", text: true, show: swatches },
  text("Subset", "subset"),
  number("ΔE", "E"),
  number("ΔV", "dv"),
  number("Expected", "expected_dv"),
  number("Consistency", "consistency"),
  number("Log odds", "suspicion"),
  text("Outcome", "outcome"),
  { title: "Kept", key: "kept", text: true, show: (pair) => (pair.kept ? "kept" : "removed") },
].filter(({ key }) => pairs.some((pair) => pair[key] != null));
const SUSPECT_COLUMNS = [...COLUMNS, text("Findings", "kinds")];

const cell = (tag, column, ...children) => make(tag, { className: column.text ? "text" : "" }, ...children);
const rowOf = (pair, columns) => make("tr", {}, ...columns.map((each) => cell("td", each, each.show(pair))));

const suspectAt = new Map(suspects.map((suspect) => [suspect.row, suspect]));
const unsuspected = pairs.filter(({ row }) => !suspectAt.has(row)).map(({ row }) => ({ row, findings: [], similar: [] }));
const entryAt = new Map([...suspects, ...unsuspected].map((entry) => [entry.row, entry]));
for (const entry of entryAt.values()) {
  const pair = (entry.pair = pairAt.get(entry.row));
  pair.kinds = [...new Set(entry.findings.map((each) => each.kind))].join(", ");
  const messages = entry.findings.map((each) => each.message);
  entry.text = [pair.pair, pair.subset, pair.place, pair.outcome, pair.kinds, ...messages].join(" ").toLowerCase();
}

function nodeOf(entry) {
  entry.node ??= Object.assign(rowOf(entry.pair, SUSPECT_COLUMNS), {
    tabIndex: 0,
    onclick: () => pick(entry.row),
    onkeydown: (event) => event.key === "Enter" && pick(entry.row),
  });
  return entry.node;
}

function within(value, [one, other]) {
  return value >= Math.min(one, other) && value <= Math.max(one, other);
}

function compare(one, other) {
  const [a, b] = [one.pair[state.column.key], other.pair[state.column.key]];
  if (a == null || b == null) return (a == null) - (b == null);
  const order = typeof a === "string" ? a.localeCompare(b, undefined, { numeric: true }) : a - b;
  return state.rising ? order : -order;
}

function list() {
  const { region } = state;
  const sought = byId("search").value.trim().toLowerCase();
  const matches = ({ pair, text }) =>
    text.includes(sought) &&
    (!region || (within(pair[region[0]], region[1]) && within(pair[region[2]], region[3])));
  const shown = suspects.filter(matches);
  const others = sought ? unsuspected.filter(matches) : [];
  const isNamed = ({ pair }) => pair.pair.toLowerCase() === sought;
  const namedFirst = (one, other) => isNamed(other) - isNamed(one);
  const listed = [...shown, ...others.sort(namedFirst).slice(0, MOST_OTHERS_LISTED)];
  listed.sort(state.column ? compare : namedFirst);
  byId("suspects").tBodies[0].replaceChildren(...listed.map(nodeOf));
  const counts = [suspects.length ? `${shown.length} of ${suspects.length} shown` : "No pair has a finding"];
  if (others.length) counts.push(`and ${listed.length - shown.length} of ${others.length} matching pairs with no finding`);
  if (region) counts.push("in the chosen region");
  byId("shown").textContent = counts.join(", ");
}

const headers = SUSPECT_COLUMNS.map((column) => {
  const header = cell("th", column, make("button", { type: "button" }, column.title));
  header.onclick = () => {
    Object.assign(state, { column, rising: state.column !== column || !state.rising });
    for (const each of headers) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", state.rising ? "ascending" : "descending");
    list();
  };
  return header;
});
byId("suspects").tHead.append(make("tr", {}, ...headers));
byId("search").oninput = list;

const told = {};
function tellCharts(signal, value) {
  // A view cannot be run again from inside one of its own listeners.
  told[signal] = value;
  for (const name in LINKED) views[name]?.runAfter((view) => view.signal(signal, value).runAsync());
}

function others(title, rows) {
  if (!rows.length) return [];
  const columns = [...COLUMNS, text("In the file", "place")];
  const head = make("tr", {}, ...columns.map((each) => cell("th", each, each.title)));
  const body = make("tbody", {}, ...rows.map((row) => rowOf(pairAt.get(row), columns)));
  const table = make("table", {}, make("thead", {}, head), body);
  return [make("h4", {}, title), make("div", { className: "scroll" }, table)];
}

function explain({ pair, findings, similar }) {
  const facts = [`L*, a*, b* = ${pair.lab1} and ${pair.lab2}.`, `Its ΔV is ${digits(pair.dv)}.`];
  if (pair.place) facts.unshift(`In the file: ${pair.place}.`);
  if (pair.expected_dv != null) {
    const interval = `95% interval ${digits(pair.expected_low)} to ${digits(pair.expected_high)}`;
    facts.push(`Its neighbours predict ${digits(pair.expected_dv)} (${interval}).`);
  }
  const named = findings.filter((each) => each.related_row != null && each.check !== "local");
  const said = findings.map((each) => make("li", {}, make("b", {}, `${each.kind}: `), each.message));
  return [
    make("h3", {}, `Pair ${pair.pair}: ${pair.outcome}, ${pair.kept ? "kept" : "removed"}`),
    swatches(pair, "swatches large"),
    make("p", {}, facts.join(" ")),
    make("ul", {}, ...said),
    ...others("It contradicts or repeats", [...new Set(named.map((each) => each.related_row))]),
    ...others("Its nearest neighbours", similar),
  ];
}

function pick(row) {
  const entry = entryAt.get(row);
  for (const node of byId("suspects").querySelectorAll(".picked")) node.classList.remove("picked");
  if (entry) nodeOf(entry).classList.add("picked");
  const point = content.datasets.pairs.find((each) => each.row === row);
  const plain = () => `Pair ${point.pair} is not among those listed. ΔE ${point.E}, scaled ΔV ${point.V}.`;
  byId("why").replaceChildren(...(entry ? explain(entry) : [make("p", {}, plain())]));
  tellCharts("picked", row);
  byId("why").closest("details").open = true;
  byId("why").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

whenDrawn((name) => {
  if (!(name in LINKED)) return;
  const [x, y] = LINKED[name];
  for (const signal in told) tellCharts(signal, told[signal]);
  views[name].addSignalListener("brush", (_, brush) => {
    state.region = brush[x] ? [x, brush[x], y, brush[y]] : false;
    tellCharts("region", state.region);
    list();
  });
  views[name].addEventListener("click", (_, item) => {
    if (item?.datum?.row != null) pick(item.datum.row);
  });
});

if (threshold) {
  const slide = () => {
    const step = Number(byId("threshold").value);
    const { threshold: at, kept, stress } = threshold.steps[step];
    byId("kept").textContent =
      `At ${at}${step === threshold.used ? ", as used" : ""}, Steps 1 and 2 keep ` +
      `${kept.toLocaleString("en")} pairs, with STRESS ${stress?.toFixed(2) ?? "-"}.`;
    tellCharts("step", step);
  };
  byId("threshold").oninput = slide;
  slide();
}
list();
