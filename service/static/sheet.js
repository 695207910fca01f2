// The file's cells, coloured by role, with a way to correct each row and column.
// The keyboard passes over these many controls. It has the same choices in the fields below.

import { goTo } from "./controls.js";
import { button, byId, fill, guarded, make, option } from "./dom.js";

const ROLES = {
  header: "Header",
  colour: "Colour",
  judgement: "Judgement",
  label: "Label",
  carried: "Carried through",
  skipped: "Skipped",
  unexplained: "Looks like data, and is not read",
};
const USES = { header: "Header", data: "Data", skipped: "Skipped" };
const shortened = (text) => text.replace(/(\.\d{3})\d{3,}$/, "$1…");

function withRole(tag, role, text) {
  const element = make(tag, { title: ROLES[role] }, text);
  element.dataset.role = role;
  return element;
}

// Ranges such as "2:24,30:" with one row put in or taken out.
function changed(text, row, isData) {
  const ranges = text.split(",").flatMap((item) => {
    const [first, last] = item.split(":").map((end) => (end ? Number(end) : Infinity));
    return [
      [first, Math.min(last, row - 1)],
      [Math.max(first, row + 1), last],
    ];
  });
  if (isData) ranges.push([row, row]);
  const joined = [];
  for (const [first, last] of ranges.filter(([from, to]) => from <= to).sort((a, b) => a[0] - b[0])) {
    if (joined.at(-1)?.[1] === first - 1) joined.at(-1)[1] = last;
    else joined.push([first, last]);
  }
  return joined;
}

function choiceFor(sheet, row, use) {
  let header = sheet.rows.filter((each) => each.use === "header" && each !== row).map((each) => each.number);
  if (use === "header") header = header.some((each) => Math.abs(each - row.number) === 1) ? [...header, row.number] : [row.number];
  const [start, end] = [Math.max(0, ...header) + 1, sheet.rows.at(-1).number];
  const data = changed(sheet.data_rows, row.number, use === "data")
    .map(([first, last]) => [Math.max(first, start), last])
    .filter(([first, last]) => first <= Math.min(last, end));
  return {
    header: header.length ? `${Math.min(...header)}:${Math.max(...header)}` : "",
    data: data.map(([first, last]) => `${first}:${last === Infinity ? "" : last}`).join(","),
  };
}

function rowHeading(sheet, row, onChoice) {
  if (sheet.data_rows === null || row.use === "empty") return make("th", { scope: "row" }, `${row.number}`);
  const select = make("select", { id: `row-${row.number}`, tabIndex: -1 }, ...Object.entries(USES).map((each) => option(...each)));
  select.ariaLabel = `Use of row ${row.number}`;
  select.value = row.use in USES ? row.use : "skipped";
  select.onchange = guarded(() => onChoice(choiceFor(sheet, row, select.value)));
  return make("th", { scope: "row" }, `${row.number}`, select);
}

function rowsOf(sheet, row, onChoice) {
  const remark = (text, colSpan = 1) => make("td", { className: "remark", colSpan }, text);
  const cells = row.cells.map((text, k) => (text ? withRole("td", row.roles[k], shortened(text)) : make("td", {})));
  const reason = row.use in USES || row.use === "empty" ? "" : row.use;
  const own = make("tr", {}, rowHeading(sheet, row, onChoice), ...cells, remark(reason));
  if (!row.follows) return [own];
  const more = `${row.follows.toLocaleString("en")} more ${row.follows > 1 ? "rows" : "row"}`;
  return [make("tr", {}, make("th", {}, "⋮"), remark(more, cells.length + 1)), own];
}

function columnHeading(letters, k) {
  const choose = button(letters, () => byId(`column-${k + 1}`) && goTo(byId(`column-${k + 1}`)));
  choose.tabIndex = -1;
  choose.ariaLabel = `Choose the meaning of column ${letters}`;
  return make("th", { scope: "col" }, choose);
}

export function clearSheet() {
  byId("sheet").hidden = true;
  byId("cells").replaceChildren();
}

export function showSheet(sheet, onChoice) {
  const focused = byId("cells").contains(document.activeElement) && document.activeElement.id;
  const used = new Set(sheet.rows.flatMap((row) => row.roles.filter((_, k) => row.cells[k])));
  byId("sheet-title").textContent = `The cells of ${sheet.title}`;
  fill("roles", ...Object.keys(ROLES).filter((role) => used.has(role)).map((role) => withRole("span", role, ROLES[role])));
  const corner = make("th", { scope: "col" }, "Row");
  byId("cells").replaceChildren(
    make("thead", {}, make("tr", {}, corner, ...sheet.letters.map(columnHeading), make("th", { scope: "col" }, "Why skipped"))),
    make("tbody", {}, ...sheet.rows.flatMap((row) => rowsOf(sheet, row, onChoice))),
  );
  const more = sheet.columns_left_out ? ` ${sheet.columns_left_out} further columns are not shown.` : "";
  const rows = sheet.data_rows === null ? "" : " To correct a row, use its menu.";
  byId("sheet-hint").textContent = `To correct a column, click its letter.${rows}${more}`;
  byId("sheet").hidden = false;
  if (focused) byId(focused)?.focus({ preventScroll: true });
}
