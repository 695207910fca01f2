const API = "/api/v1";
const COLLECTIONS = { audit: "audits", compare: "comparisons", fit: "fits", mismatch: "mismatches" };
const PAGE = 10;
const byId = (id) => document.getElementById(id);
const state = { file: null, columns: {}, previews: 0, followed: null, offset: 0 };

// Children are appended as nodes or as text, so nothing from the data is ever parsed as markup.
function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}
const row = (tag, cells) => make("tr", {}, ...cells.map((each) => make(tag, {}, each)));
const option = (value, text = value) => make("option", { value }, text);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function tell(id, text) {
  Object.assign(byId(id), { textContent: text ?? "", hidden: !text });
}

async function call(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw Object.assign(new Error("The server does not answer. Is it running?"), { away: true });
  });
  const body = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Error(body.error.message);
  return body;
}

// Every action ends in a message on the page, never in silence.
const guarded = (action) => async (event) => {
  tell("trouble", null);
  try {
    await action(event);
  } catch (error) {
    tell("trouble", error.message);
    byId("trouble").scrollIntoView({ block: "nearest" });
  }
};

function values(panel) {
  const fields = [...panel.querySelectorAll("[name]:not([type=file])")].filter((each) => each.value);
  return Object.fromEntries(fields.map((each) => [each.name, "number" in each.dataset ? +each.value : each.value]));
}

function submit(collection, settings) {
  const body = new FormData();
  body.set("settings", JSON.stringify(settings));
  if (state.file) {
    const columns = Object.keys(state.columns).length ? { columns: state.columns } : {};
    body.set("file", state.file);
    body.set("reading", JSON.stringify({ ...values(byId("reading")), ...columns }));
    for (const each of byId("reading").querySelectorAll("[type=file]")) {
      if (each.files.length) body.set(each.name, each.files[0]);
    }
  } else body.set("dataset", byId("dataset").value);
  return call(`${API}/${collection}`, { method: "POST", body });
}

// A job outlives a restart of the server, so an absent server is waited for.
async function ended(url, stillWanted, show = () => {}) {
  for (let wait = 100; stillWanted(); wait = Math.min(wait * 1.5, 1000)) {
    const job = await call(url).catch((error) => (error.away ? null : Promise.reject(error)));
    if (!stillWanted()) break;
    if (job?.finished) return job;
    show(job);
    await pause(wait);
  }
  return null;
}

function correct(column, meaning) {
  if (column.meaning) state.columns[column.meaning] = null;
  if (meaning) state.columns[meaning] = column.number;
  return preview();
}

function showColumns({ columns, meanings, sheets }) {
  const choices = columns.map((column) => {
    const select = make("select", {}, option("", "(other)"), ...meanings.map((each) => option(each)));
    select.ariaLabel = `Meaning of column ${column.number}`;
    select.value = column.meaning ?? "";
    select.onchange = guarded(() => correct(column, select.value));
    return select;
  });
  const examples = (columns[0]?.examples ?? []).map((_, k) => row("td", ["", ...columns.map((each) => each.examples[k] ?? "")]));
  const names = columns.map((each) => each.name || `Column ${each.number}`);
  if (columns.length) {
    byId("columns").replaceChildren(row("th", ["In the file", ...names]), ...examples, row("td", ["Read as", ...choices]));
  }
  const sheet = byId("sheet-field").querySelector("select");
  if (sheets.length > 1) sheet.replaceChildren(option("", "Whichever fits"), ...sheets.map((each) => option(each)));
  byId("sheet-field").hidden = sheet.length < 2;
}

async function preview() {
  const task = byId("task").value;
  const turn = ++state.previews;
  for (const panel of document.querySelectorAll("[data-task]")) panel.hidden = panel.dataset.task !== task;
  byId("run").disabled = true;
  byId("preview").hidden = !state.file && !byId("dataset").value;
  if (byId("preview").hidden) return;
  byId("corrections").hidden = !state.file;
  tell("read", "Reading…");

  let found;
  try {
    const { url } = await submit("previews", { task });
    const job = await ended(url, () => turn === state.previews);
    await call(url, { method: "DELETE" });
    found = job?.summary ?? { error: job?.error.message };
  } catch (error) {
    found = { error: error.message };
  }
  if (turn !== state.previews) return;
  if (found.columns) showColumns(found);
  const name = state.file?.name ?? byId("dataset").value;
  tell("read", found.error ? `${name} cannot be read yet.` : `${name}: ${found.rows.toLocaleString("en")} rows of ${found.table}.`);
  const notes = (found.error ? [found.error] : found.warnings).map((text) => make("p", { className: found.error ? "error" : "warning" }, text));
  byId("read-notes").replaceChildren(...notes);
  byId("as-read").hidden = byId("run").disabled = Boolean(found.error);
  if (found.error) return;
  byId("how").replaceChildren(...found.read.map((line) => make("li", {}, line)));
  byId("head").replaceChildren(row("th", Object.keys(found.head[0])), ...found.head.map((each) => row("td", Object.values(each))));
}

function choose(file) {
  Object.assign(state, { file, columns: {} });
  byId(file ? "dataset" : "file").value = "";
  for (const each of byId("reading").querySelectorAll("[name]")) each.value = "";
  byId("sheet-field").querySelector("select").replaceChildren();
  byId("sheet-field").hidden = true;
  byId("columns").replaceChildren();
  const kind = byId("dataset").selectedOptions[0].dataset.kind;
  if (kind && (kind === "matches") !== (byId("task").value === "mismatch")) {
    byId("task").value = kind === "matches" ? "mismatch" : "audit";
  }
  return preview();
}

function showProgress(job) {
  const { stage, done, total } = job?.progress ?? {};
  if (job) byId("job-title").textContent = `${job.name}: ${job.kind}`;
  byId("stage").textContent = job ? (stage ?? (job.status === "queued" ? "Waiting its turn" : "Starting")) : "Waiting for the server";
  if (total) byId("bar").value = done / total;
  else byId("bar").removeAttribute("value");
}

function showResult({ files }) {
  const link = (name, text = name, className = "") => make("a", { href: `${files[name]}?attachment=true`, download: name, className }, text);
  const cleaned = "cleaned.csv" in files ? [link("cleaned.csv", "Download the cleaned data", "main")] : [];
  const whole = make("a", { href: files["report.html"], target: "_blank" }, "Open the report in a new tab");
  byId("result").replaceChildren(
    make("p", { className: "downloads" }, ...cleaned, whole),
    make("p", { className: "downloads aside" }, "All results:", ...Object.keys(files).map((name) => link(name))),
    make("iframe", { src: files["report.html"], title: "The report" }),
  );
}

async function follow(url) {
  const mine = (state.followed = { url });
  history.replaceState(null, "", `#${url.slice(API.length + 1)}`);
  byId("result").replaceChildren();
  tell("failure", null);
  byId("job").hidden = byId("running").hidden = false;
  byId("job").scrollIntoView({ block: "nearest" });
  await listJobs();
  const job = await ended(url, () => state.followed === mine, showProgress).catch((error) => {
    byId("job").hidden = true;
    throw error;
  });
  if (!job) return;
  showProgress(job);
  byId("running").hidden = true;
  if (job.error) tell("failure", job.error.message);
  else showResult(job);
  byId("job").scrollIntoView();
  await listJobs();
}

async function remove(job) {
  if (!confirm(`Delete the ${job.kind} of ${job.name}, with its upload and results?`)) return;
  if (state.followed?.url === job.url) {
    state.followed = null;
    byId("job").hidden = true;
    history.replaceState(null, "", "/");
  }
  await call(job.url, { method: "DELETE" });
  await listJobs(0);
}

async function listJobs(offset = state.offset) {
  const { jobs, next, total } = await call(`${API}/jobs?limit=${PAGE}&offset=${offset}`);
  state.offset = offset;
  const button = (text, action) => make("button", { onclick: guarded(action) }, text);
  const rows = jobs.map((job) => {
    const status = job.error?.code === "cancelled" ? "cancelled" : job.status;
    const when = new Date(job.created).toLocaleString("en-GB");
    return row("td", [job.name, job.kind, when, status, button("Show", () => follow(job.url)), button("Delete", () => remove(job))]);
  });
  byId("jobs").replaceChildren(row("th", ["Data", "Task", "Sent", "Status", "", ""]), ...rows);
  byId("history").hidden = !total;
  byId("newer").hidden = !offset;
  byId("older").hidden = !next;
}

async function start() {
  const answer = await fetch(`${API}/datasets`);
  byId("sign-in").hidden = answer.status !== 401;
  if (!answer.ok) return;
  for (const { name, title, kind } of await answer.json()) {
    byId("dataset").appendChild(option(name, `${name}: ${title}`)).dataset.kind = kind;
  }
  byId("formula").append(...(await call(`${API}/plugins`)).formulas.map((each) => option(each)));
  byId("formula").value = "ciede2000";
  byId("work").hidden = false;
  await (/^#[a-z]+\/[0-9a-f]+$/.test(location.hash) ? follow(`${API}/${location.hash.slice(1)}`) : listJobs());
}

byId("sign-in").onsubmit = guarded(async (event) => {
  event.preventDefault();
  const headers = { Authorization: `Bearer ${byId("token").value.trim()}` };
  if (!(await fetch(`${API}/session`, { method: "POST", headers })).ok) throw new Error("That is not the token.");
  await start();
});
byId("file").onchange = guarded(() => choose(byId("file").files[0]));
byId("dataset").onchange = guarded(() => choose(null));
byId("task").onchange = guarded(preview);
byId("reading").onchange = guarded(({ target }) => {
  // Columns are chosen by number, which means something else on another sheet.
  if (target.name === "sheet") state.columns = {};
  return preview();
});
byId("run").onclick = guarded(async () => {
  const task = byId("task").value;
  await follow((await submit(COLLECTIONS[task], values(document.querySelector(`[data-task=${task}]`)))).url);
});
byId("cancel").onclick = guarded(() => call(`${state.followed.url}/cancel`, { method: "POST" }));
byId("newer").onclick = guarded(() => listJobs(state.offset - PAGE));
byId("older").onclick = guarded(() => listJobs(state.offset + PAGE));
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    byId("drop").classList.toggle("over", name === "dragover");
    if (name !== "drop" || !event.dataTransfer.files.length) return;
    byId("file").files = event.dataTransfer.files;
    byId("file").onchange();
  });
}
await guarded(start)();
