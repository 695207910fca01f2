// Choosing an analysis and its data, checking how they are read, and starting the job.

import { API, call, ended, fetchFile, send, viewOf } from "./api.js";
import { OBSERVER, clearColumns, isObserver, showColumns } from "./columns.js";
import { chosenTask, clearPointers, controlsNamedIn, filesIn, goTo, reveal, settingsPanel, valuesIn, withRemedies } from "./controls.js";
import { button, byId, fill, guarded, make, option, taskButton } from "./dom.js";
import { clearSheet, showSheet } from "./sheet.js";

const NO_FILE = byId("file-name").textContent;
const sheetMenu = byId("reading-sheet");
const thresholdControl = byId("judge-threshold");
const toleranceControls = ["judge-limit", "judge-limit-file"].map(byId);
const state = { file: null, columns: {}, carried: new Set(), shown: [], previews: 0, submitted: new Set() };

const readsData = () => "example" in chosenTask().dataset;
const row = (tag, cells) => make("tr", {}, ...cells.map((each) => make(tag, {}, each)));

// Whether the controls still stand for this job, so that its error may point at them.
export const isOnThePage = (job) => state.submitted.has(job.url) && chosenTask().value === job.kind;

function submit(collection, settings) {
  const fields = { settings: JSON.stringify(settings) };
  if (readsData()) {
    const reading = valuesIn(byId("reading"));
    const columns = { ...state.columns, ...(state.carried.size && { _: [...state.carried].join(",") }) };
    if (Object.keys(columns).length) reading.columns = columns;
    Object.assign(fields, state.file ? { file: state.file } : { dataset: byId("dataset").value });
    Object.assign(fields, { reading: JSON.stringify(reading) }, filesIn(byId("reading")), filesIn(settingsPanel()));
  }
  return send(`${API}/${collection}`, fields);
}

function setReady(reasonNot) {
  byId("run").disabled = Boolean(reasonNot);
  byId("not-ready").textContent = reasonNot;
}

// A range such as 8:8 is a column's place, and cannot be taken for a name.
const placeOf = ({ number }) => `${number}:${number}`;

function chooseMeaning(column, meaning) {
  if (column.meaning && !isObserver(column)) state.columns[column.meaning] = null;
  if (meaning && meaning !== OBSERVER) state.columns[meaning] = column.number;
  const isTheOnlyOne = ["dv", "decision"].includes(meaning);
  state.carried.delete(placeOf(column));
  if (!meaning) state.carried.add(placeOf(column));
  if (meaning === OBSERVER || isObserver(column) || isTheOnlyOne) {
    const observers = state.shown.filter((each) => (each === column ? meaning === OBSERVER : isObserver(each)));
    byId("reading-observer_columns").value = isTheOnlyOne ? "" : observers.map(placeOf).join(",");
    if (meaning === OBSERVER) for (const name of ["dv", "decision"]) delete state.columns[name];
  }
  return refresh();
}

function chooseRows({ header, data }) {
  byId("reading-header_rows").value = header;
  byId("reading-rows").value = data;
  return refresh();
}

function takeGuess({ columns, sheet, ...others }) {
  for (const [ours, theirs] of columns?.split(",").map((item) => item.split("=")) ?? []) {
    if (ours === "_") state.carried.add(theirs);
    else state.columns[ours] = theirs || null;
  }
  if (sheet) sheetMenu.appendChild(option(JSON.stringify(sheet), sheet.join(" and "))).selected = true;
  for (const [name, value] of Object.entries(others)) {
    const control = byId(`reading-${name}`);
    control.value = control.dataset.kind === "choice" ? JSON.stringify(value) : value;
  }
  return refresh();
}

function guessButton(guess) {
  if (!Object.keys(guess ?? {}).length) return [];
  const words = Object.entries(guess).map(([name, value]) => `${name.replaceAll("_", " ")} ${[value].flat().join(" and ")}`);
  return [make("p", {}, button(`Try the best guess: ${words.join("; ")}`, () => takeGuess(guess)))];
}

async function fetchPreview(stillWanted) {
  try {
    const { url } = await submit("previews", { task: chosenTask().value });
    const job = await ended(url, stillWanted);
    await call(url, { method: "DELETE" });
    return job?.summary ?? { error: job?.error.message };
  } catch (error) {
    return { error: error.message };
  }
}

function showSheets(sheets) {
  if (sheets.length < 2 || sheetMenu.length > sheets.length) return;
  sheetMenu.replaceChildren(option("", "Whichever fits"), ...sheets.map((each) => option(JSON.stringify(each), each)));
  sheetMenu.closest(".field").hidden = false;
}

function showPreview(preview) {
  const name = state.file?.name ?? byId("dataset").value;
  if (preview.columns) {
    showSheets(preview.sheets);
    state.shown = preview.columns;
    showColumns(preview, chooseMeaning);
    if (preview.cells) showSheet(preview.cells, chooseRows);
  }
  byId("as-read").hidden = Boolean(preview.error);
  byId("read").classList.toggle("readable", !preview.error);
  if (preview.error) {
    fill("read", `${name} cannot be read yet.`);
    fill("read-notes", make("div", { className: "error" }, ...withRemedies(preview.error), ...guessButton(preview.guess)));
    controlsNamedIn(preview.error).forEach(reveal);
    // The message stays in view as well, where the window has room for both.
    byId("preview").scrollIntoView({ block: "start" });
    byId("columns").querySelector(".pointed-at")?.scrollIntoView({ block: "nearest" });
    setReady("The data cannot be read yet. See the message above.");
    return;
  }
  fill("read", `${name}: ${preview.rows.toLocaleString("en")} rows of ${preview.table}.`);
  fill("read-notes", ...preview.warnings.map((text) => make("div", { className: "warning" }, ...withRemedies(text))));
  fill("how", ...preview.read.map((line) => make("li", {}, line)));
  fill("head", row("th", Object.keys(preview.head[0])), ...preview.head.map((each) => row("td", Object.values(each))));
  setReady("");
}

async function refresh() {
  const turn = ++state.previews;
  const { example } = chosenTask().dataset;
  const hasData = Boolean(state.file || byId("dataset").value);
  for (const panel of document.querySelectorAll("[data-task]")) panel.hidden = panel !== settingsPanel();
  byId("data").hidden = !readsData();
  byId("preview").hidden = !readsData() || !hasData;
  byId("template").hidden = isPublished(example);
  byId("template").href = `${API}/example?table=${example}`;
  fill("refusal");
  clearPointers();
  if (byId("preview").hidden) return setReady(readsData() ? "Choose the data first." : "");

  setReady("The data are being read.");
  byId("read").classList.remove("readable");
  fill("read", "Reading…");
  const preview = await fetchPreview(() => turn === state.previews);
  if (turn === state.previews) showPreview(preview);
}

function isPublished(name) {
  return [...byId("dataset").options].some((each) => each.value === name);
}

async function chooseData(file) {
  Object.assign(state, { file, columns: {}, carried: new Set() });
  state.submitted.clear();
  byId("file").value = ""; // So that the same file, once corrected, can be chosen again.
  if (file) byId("dataset").value = "";
  byId("file-name").textContent = file?.name ?? NO_FILE;
  for (const control of byId("reading").querySelectorAll("[name]")) control.value = "";
  sheetMenu.replaceChildren();
  sheetMenu.closest(".field").hidden = true;
  byId("as-read").hidden = true;
  fill("read-notes");
  clearColumns();
  clearSheet();
  const { table } = byId("dataset").selectedOptions[0].dataset;
  // A published dataset that the chosen analysis cannot read leads to the first one that can.
  const reads = (task) => task.dataset.tables?.split(" ").includes(table);
  const suits = chosenTask().dataset.tables ? reads(chosenTask()) : table !== "matches";
  if (table && !suits) ([...byId("tasks").querySelectorAll("input")].find(reads) ?? taskButton("fit")).checked = true;
  const refreshed = refresh();
  byId("preview").scrollIntoView({ block: "start" });
  await refreshed;
}

async function tryExample() {
  const { example } = chosenTask().dataset;
  if (isPublished(example)) {
    byId("dataset").value = example;
    return chooseData(null);
  }
  if (chosenTask().value === "judge" && !thresholdControl.files.length && !toleranceControls.some((each) => each.value)) await attachExampleLimit();
  return chooseData(await exampleFile(example));
}

function exampleFile(example) {
  return fetchFile(`${API}/example?table=${example}`, `simulated-${example}.xlsx`);
}

// The example batches need a limit, so one is first set from the example decisions.
async function attachExampleLimit() {
  const { collection, example } = taskButton("threshold").dataset;
  const words = byId("try").textContent;
  Object.assign(byId("try"), { disabled: true, textContent: "Setting an example limit…" });
  try {
    const { url } = await send(`${API}/${collection}`, { file: await exampleFile(example) });
    const job = await ended(url, () => true);
    if (job.error) throw new Error(job.error.message);
    await attachThreshold(job);
  } finally {
    Object.assign(byId("try"), { disabled: false, textContent: words });
  }
}

async function attachThreshold(job) {
  const name = taskButton(job.kind).dataset.threshold;
  const chosen = new DataTransfer();
  chosen.items.add(await fetchFile(job.files[name], name));
  thresholdControl.files = chosen.files;
}

export async function judgeWith(job) {
  await attachThreshold(job);
  for (const control of [...toleranceControls, byId("judge-formula")]) control.value = "";
  taskButton("judge").checked = true;
  byId("dataset").value = "";
  await chooseData(null);
  location.hash = "#new";
}

async function run(event) {
  event.preventDefault();
  fill("refusal");
  clearPointers();
  try {
    const job = await submit(chosenTask().dataset.collection, valuesIn(settingsPanel()));
    state.submitted.add(job.url);
    location.hash = viewOf(job);
  } catch (error) {
    fill("refusal", ...withRemedies(error.message));
    const controls = [...controlsNamedIn(error.message).values()];
    controls.forEach(reveal);
    if (controls.length) goTo(controls[0]);
  }
}

function acceptDrops() {
  for (const name of ["dragover", "dragleave", "drop"]) {
    byId("setup").addEventListener(name, (event) => {
      if (event.target.matches("#reading [type=file], [data-task] [type=file]") || !readsData()) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", name === "dragover");
      if (name === "drop" && event.dataTransfer.files.length) guarded(chooseData)(event.dataTransfer.files[0]);
    });
  }
}

export function prepareSetup(datasets) {
  for (const { name, title, kind } of datasets) {
    byId("dataset").appendChild(option(name, `${name}: ${title}`)).dataset.table = kind;
  }
  byId("file").onchange = guarded(() => byId("file").files.length && chooseData(byId("file").files[0]));
  byId("dataset").onchange = guarded(() => chooseData(null));
  byId("try").onclick = guarded(tryExample);
  byId("tasks").onchange = guarded(refresh);
  byId("reading").onchange = guarded(({ target }) => {
    // Rows and columns are chosen by number, which means something else on another sheet.
    if (target === sheetMenu) {
      Object.assign(state, { columns: {}, carried: new Set() });
      for (const name of ["header_rows", "rows"]) byId(`reading-${name}`).value = "";
    }
    return refresh();
  });
  byId("setup").onsubmit = guarded(run);
  acceptDrops();
  return refresh();
}
