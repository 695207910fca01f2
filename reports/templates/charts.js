const content = JSON.parse(document.getElementById("content").text);
const views = {};
// A folded chart is drawn late, so a widget that works with charts waits for each one here.
const onDrawn = [];
function whenDrawn(listener) {
  onDrawn.push(listener);
  for (const name in views) listener(name);
}

const AXIS_WIDTH = 55;

// A chart that is drawn smaller keeps its type legible, where one that is scaled down does not.
function fitToPhone(spec, width) {
  if (spec.columns) spec.columns = 1;
  if (spec.width === spec.height && spec.width > width - AXIS_WIDTH) spec.width = spec.height = width - AXIS_WIDTH;
  spec.config.axis.labelLimit = 130;
  spec.config.legend.columns = 2;
}

async function draw(name) {
  const spec = content.charts[name];
  const shared = Object.keys(content.datasets).filter((key) =>
    JSON.stringify(spec).includes(`"name":"${key}"`),
  );
  spec.datasets = { ...spec.datasets };
  for (const key of shared) spec.datasets[key] = structuredClone(content.datasets[key]);
  // Thousands of points redraw smoothly only on a canvas.
  const isRedrawn = JSON.stringify(content.charts[name]).includes('"param');
  const renderer = shared.some((key) => isRedrawn || content.datasets[key].length > 3000) ? "canvas" : "svg";
  const place = document.getElementById(`chart-${name}`);
  if (matchMedia("screen and (max-width: 36rem)").matches) fitToPhone(spec, place.clientWidth);
  views[name] = (await vegaEmbed(place, spec, { actions: false, renderer })).view;
  // Its caption and the tables speak for it; a screen reader gains nothing from each mark.
  const drawing = place.querySelector("svg, canvas");
  place.removeAttribute("role");
  place.removeAttribute("aria-roledescription");
  place.removeAttribute("aria-label");
  drawing.ariaHidden = "true";
  for (const listener of onDrawn) listener(name);
}

// A folded chart has no width to fill, so it is drawn when it is opened.
const started = new Set();
async function drawVisible() {
  if (!window.vegaEmbed) return;
  for (const name of Object.keys(content.charts)) {
    if (started.has(name) || document.getElementById(`chart-${name}`).closest("details:not([open])")) continue;
    started.add(name);
    await draw(name);
  }
}
for (const fold of document.querySelectorAll("details.section")) fold.addEventListener("toggle", drawVisible);
// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  for (const fold of document.querySelectorAll("details.section")) fold.open ||= !fold.querySelector(".chart");
});
await drawVisible();
