// The table in which each of the file's columns is given its meaning.

import { byId, guarded, make, option } from "./dom.js";

export const OBSERVER = "judgement_";
export const isObserver = ({ meaning }) => Boolean(meaning?.startsWith(OBSERVER));

const holdsNumbers = ({ examples }) => examples.length && examples.every((text) => /^\s*[-+−]?[\d.,]/.test(text));
const shortened = (text) => text.replace(/(\.\d{3})\d{3,}$/, "$1…");

// Those with bad values, or else those that could be what is missing.
function columnsInQuestion({ columns, problems, missing }) {
  const faulty = columns.filter((column) => problems.some((each) => [column.name, column.meaning].includes(each.column)));
  if (faulty.length || !missing.length) return faulty;
  const unused = columns.filter((column) => !column.meaning);
  return unused.some(holdsNumbers) ? unused.filter(holdsNumbers) : unused;
}

function rowOf(column, menu, onChoice) {
  const name = column.name || `Column ${column.number}`;
  const groups = menu.map(({ title, meanings }) =>
    make("optgroup", { label: title }, ...meanings.map((each) => option(each.name, each.label))),
  );
  const select = make("select", { id: `column-${column.number}` }, option("", "Only carried through"), ...groups);
  select.ariaLabel = `Meaning of column ${column.number}, ${name}`;
  select.value = isObserver(column) ? OBSERVER : (column.meaning ?? "");
  select.onchange = guarded(() => onChoice(column, select.value));
  const examples = make("td", { className: "examples" }, column.examples.map(shortened).join(" · "));
  return make("tr", {}, make("th", { scope: "row" }, make("small", {}, `${column.letters} `), name), examples, make("td", {}, select));
}

export function clearColumns() {
  byId("columns").tBodies[0].replaceChildren();
  Object.assign(byId("column-choices"), { hidden: true, open: false });
}

export function showColumns(preview, onChoice) {
  const { columns, menu, missing } = preview;
  if (!columns.length) return;
  const focused = byId("columns").contains(document.activeElement) && document.activeElement.id;
  const inQuestion = columnsInQuestion(preview);
  const rows = columns.map((column) => {
    const row = rowOf(column, menu, onChoice);
    row.classList.toggle("pointed-at", inQuestion.includes(column));
    return row;
  });
  byId("columns").tBodies[0].replaceChildren(...rows);
  const used = `Columns: ${columns.filter((each) => each.meaning).length} of ${columns.length} recognised`;
  const needed = missing.length ? menu[0].meanings.map((each) => each.label).join(", ") : "";
  byId("columns-title").textContent = needed ? `${used}. Still needed: ${needed}` : used;
  byId("column-choices").hidden = false;
  if (inQuestion.length || missing.length) byId("column-choices").open = true;
  // The table is made anew after each choice, which must not cost a keyboard its place.
  if (focused) byId(focused)?.focus({ preventScroll: true });
}
