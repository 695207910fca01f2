const { columns, rows, proposed } = content.widgets.review;
const MOST_LISTED = 500;
const CHOICES = { accept: "Accept", reject: "Reject", keep: "Keep" };
const byId = (id) => document.getElementById(id);
const items = rows.map((row, position) => ({
  row,
  isApplied: position >= proposed,
  choice: position >= proposed ? "accept" : row.accept === "no" ? "reject" : "",
  value: row.new,
  note: "",
}));
const listed = items.filter((item, position) => item.isApplied || position < MOST_LISTED);
const pending = items.filter(({ isApplied }) => !isApplied);
let isUnsaved = false;

// Children are appended as nodes or as text, so nothing from the data is ever parsed as markup.
function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const pairOf = ({ row }) => JSON.stringify([row.file, row.sheet, row.row]);
const cellOf = (item) => pairOf(item) + item.row.column;
const isChange = (item) => item.row.action === "change";

// Two values for one cell cannot both stand, nor can a pair be both kept and changed or dropped.
function conflicts(one, other) {
  if (one === other || pairOf(one) !== pairOf(other)) return false;
  if (![one, other].every(({ choice }) => choice === "accept" || choice === "keep")) return false;
  if (one.choice === "keep" && other.choice === "keep") return false;
  if (one.choice === "keep" || other.choice === "keep") return true;
  return isChange(one) === isChange(other) && cellOf(one) === cellOf(other);
}

// One mistake can touch several cells of a row, as when two values changed places.
function isSameMistake(one, other) {
  if (one === other) return true;
  const { evidence, column } = one.row;
  return Boolean(evidence) && evidence === other.row.evidence && pairOf(one) === pairOf(other) && column !== other.row.column;
}

function choose(item, choice) {
  for (const part of listed.filter((other) => isSameMistake(item, other))) part.choice = choice;
  for (const other of listed) if (conflicts(item, other)) other.choice = "reject";
  isUnsaved = true;
  showChoices();
}

// Where there are several values for one cell, the first is the likeliest.
function acceptUndecided() {
  for (const item of listed.filter(({ choice }) => !choice)) {
    item.choice = "accept";
    if (listed.some((other) => conflicts(item, other))) item.choice = "reject";
  }
  isUnsaved = true;
  showChoices();
}

function showChoices() {
  for (const { node, choice } of listed) {
    node.dataset.choice = choice;
    for (const radio of node.querySelectorAll("[type=radio]")) radio.checked = radio.value === choice;
  }
  const count = (choice) => pending.filter((item) => item.choice === choice).length;
  const tally = `${count("accept")} accepted, ${count("reject")} rejected, ${count("keep")} kept, ${count("")} undecided`;
  byId("review-count").textContent = pending.length ? tally : "";
  byId("review-accept-rest").hidden = listed.every(({ choice }) => choice);
}

function proposal(item) {
  const { action, column, old } = item.row;
  if (!isChange(item)) return [action === "drop" ? "Remove the pair." : "Keep the pair."];
  item.input = make("input", { type: "text", className: "review-new", value: item.value, ariaLabel: `New value of ${column}` });
  item.input.oninput = () => {
    item.value = item.input.value.trim();
    item.input.ariaInvalid = null;
    choose(item, "accept");
  };
  return ["Change ", make("b", {}, column), ` from ${old} to `, item.input];
}

function nodeOf(item, position) {
  const { file, sheet, row, pair_id, evidence, reason, action } = item.row;
  const place = [file, sheet && `sheet ${sheet}`, row && `row ${row}`].filter(Boolean).join(", ");
  const title = [pair_id && `Pair ${pair_id}`, place].filter(Boolean).join(" · ");
  const offered = Object.entries(CHOICES).filter(([choice]) => choice !== action);
  const radios = offered.map(([choice, words]) =>
    make("label", {}, make("input", { type: "radio", name: `review-${position}`, value: choice, onchange: () => choose(item, choice) }), words),
  );
  const note = make("input", { type: "text", className: "review-note", placeholder: "A note, for the record", ariaLabel: "Note" });
  note.oninput = () => {
    item.note = note.value.trim();
    isUnsaved = true;
  };
  const fieldset = make(
    "fieldset",
    {},
    make("legend", {}, title),
    // The findings above give the evidence. It stays in the saved file, and shows on hovering.
    make("p", { title: evidence }, ...proposal(item), reason && make("span", { className: "aside" }, ` ${reason}`)),
    make("div", { className: "review-choices" }, ...radios, note),
  );
  return make("li", {}, fieldset);
}

function rowInFile({ row, choice, value, note }) {
  const accept = { accept: "yes", keep: "yes", reject: "no", "": "" }[choice];
  const reviewed = { ...row, accept, new: value, reason: [row.reason, note].filter(Boolean).join(" ") };
  return choice === "keep" ? { ...reviewed, action: "keep", column: isChange({ row }) ? "" : row.column, old: "", new: "" } : reviewed;
}

// As loaders/cell_escape.py: text that a spreadsheet would run gets an apostrophe before it.
function cellInFile(text) {
  if (text === "" || /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(text)) return text;
  const escaped = /^(['\s]*[=+\-@]|'*[\t\r])/.test(text) ? `'${text}` : text;
  return `"${escaped.replaceAll('"', '""')}"`;
}

// Null, with the cursor in the field, where an accepted change has no new value.
function correctionsFile() {
  const lacksValue = (item) => isChange(item) && item.choice === "accept" && !item.value;
  for (const item of listed.filter(isChange)) item.input.ariaInvalid = String(lacksValue(item));
  const blank = listed.find(lacksValue);
  if (blank) {
    byId("review-count").textContent = "Give the new value of each accepted change.";
    blank.input.focus();
    return null;
  }
  isUnsaved = false;
  const lines = [columns, ...items.map(rowInFile).map((row) => columns.map((name) => cellInFile(row[name])))];
  return `\ufeff${lines.map((cells) => cells.join(",")).join("\r\n")}\r\n`;
}

for (const [position, item] of listed.entries()) item.node = nodeOf(item, position);
for (const { node, isApplied } of listed) byId(isApplied ? "review-applied" : "review-items").append(node);
if (listed.length < items.length) {
  const text = `The first ${MOST_LISTED} are listed. The saved file holds the other ${items.length - listed.length} too, undecided.`;
  Object.assign(byId("review-unlisted"), { textContent: text, hidden: false });
}
showChoices();

byId("review-accept-rest").onclick = acceptUndecided;
byId("review-save").onclick = () => {
  const text = correctionsFile();
  if (!text) return;
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  make("a", { href, download: "corrections.csv" }).click();
};
byId("review-rerun").onclick = () => {
  const corrections = correctionsFile();
  if (corrections) parent.postMessage({ ask: "rerun", corrections }, "*");
};
addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());

// Inside the service's page, the audit can be run again from here.
if (parent !== window) {
  addEventListener("message", ({ source, data }) => {
    if (source !== parent || !data?.canRerun) return;
    byId("review-rerun").hidden = false;
    byId("review-save").className = "";
    byId("review-next").hidden = true;
  });
  parent.postMessage({ ask: "can-rerun" }, "*");
}
