// One job: its progress, and then its report and files.

import { call, ended, send, viewOf } from "./api.js";
import { withRemedies } from "./controls.js";
import { button, byId, fill, guarded, jobTitle, make, showView, taskButton } from "./dom.js";
import { isOnThePage, judgeWith } from "./setup.js";

let followed = null;
// The choices that each rerun was sent, so that its failure does not lose them.
const reviews = new Map();

function showProgress(job) {
  if (!job) return fill("stage", "Waiting for the server");
  const { stage, done, total } = job.progress ?? {};
  byId("job-title").textContent = jobTitle(job);
  document.title = `${jobTitle(job)} · chromaudit`;
  const words = stage ?? (job.status === "queued" ? "Waiting its turn" : "Starting");
  if (byId("stage").textContent !== words) fill("stage", words);
  if (total) byId("bar").value = done / total;
  else byId("bar").removeAttribute("value");
}

function showDownloads(job) {
  const { kind, files } = job;
  const link = (name, text, className = "") => make("a", { href: `${files[name]}?attachment=true`, download: name, className }, text);
  const { download, downloadWords, threshold } = taskButton(kind).dataset;
  const list = make("ul", {}, ...Object.keys(files).map((name) => make("li", {}, link(name, name))));
  if ("report.html" in files) {
    list.prepend(make("li", {}, make("a", { href: files["report.html"], target: "_blank" }, "Open the report in a new tab")));
  }
  const all = make("details", {}, make("summary", { className: "button" }, "All files"), list);
  all.onkeydown = ({ key }) => {
    if (key !== "Escape") return;
    all.open = false;
    all.firstChild.focus();
  };
  const main = download in files ? [link(download, downloadWords, "button main")] : [];
  const next = threshold in files ? [button("Judge lots with this", () => judgeWith(job))] : [];
  fill("downloads", ...main, ...next, all);
}

function showChanges(changes) {
  const entries = changes.map(({ what, before, after }) =>
    make("div", {}, make("dt", {}, what), make("dd", {}, before === after ? `${after}, as before` : `${before} → ${after}`)),
  );
  byId("changes").querySelector("dl").replaceChildren(...entries);
  byId("changes").hidden = !entries.length;
}

function showResult(job) {
  showDownloads(job);
  showChanges(job.changes);
  if (!("report.html" in job.files)) {
    return fill("failure", "The report could not be made; the server’s log says why. The tables are complete, under “All files”.");
  }
  fill("result", make("iframe", { src: job.files["report.html"], title: "The report" }));
}

function showFailure(job) {
  const message = isOnThePage(job) ? withRemedies(job.error.message) : [make("p", {}, job.error.message)];
  const links = [make("a", { href: "#new" }, "Back to the data and settings")];
  if (reviews.has(job.url)) {
    const href = URL.createObjectURL(reviews.get(job.url));
    links.push(make("a", { href, download: "corrections.csv" }, "Save your choices, to correct and upload as “Corrections”"));
  }
  fill("failure", ...message, make("div", { className: "buttons" }, ...links));
}

export function leaveJob() {
  followed = null;
  document.title = "chromaudit";
  for (const id of ["result", "failure", "downloads"]) fill(id);
  showChanges([]);
}

export async function followJob(url) {
  const mine = (followed = { url });
  byId("job-title").textContent = "The job";
  fill("stage", "Starting");
  byId("running").hidden = false;
  showView("job");
  try {
    const job = await ended(url, () => followed === mine, showProgress);
    if (!job) return;
    showProgress(job);
    if (job.error) showFailure(job);
    else showResult(job);
  } finally {
    if (followed === mine) byId("running").hidden = true;
  }
}

// The report is in a sandbox, and can only ask. Its review sends the text of a corrections file.
async function answerReport({ source, data }) {
  if (!source || source !== document.querySelector("iframe")?.contentWindow) return;
  if (data?.ask === "can-rerun") source.postMessage({ canRerun: true }, "*");
  if (data?.ask !== "rerun") return;
  const corrections = new File([String(data.corrections)], "corrections.csv");
  const rerun = await send(`${followed.url}/review`, { corrections });
  reviews.set(rerun.url, corrections);
  location.hash = viewOf(rerun);
}

byId("cancel").onclick = guarded(() => call(`${followed.url}/cancel`, { method: "POST" }));
addEventListener("message", guarded(answerReport));
