// The controls, and the block that the page stands at.

let current = replay.first;
let timer = null;

document.title = `${replay.title} · ehnet`;
byId("title").textContent = replay.title;
const start = opening();
byId("notes").textContent = [...replay.notes, start.why].join(" ").replace(/^It /, "This page ");
for (const kind of new Set(frames.flatMap((frame) => frame.events.map((event) => event[2])))) {
  add(byId("kind"), "option", { value: kind }, kind);
}

const outageSpans = overview.outages.flatMap((count, i) => (count ? [overview.blocks.slice(i, i + 2)] : []));
byId("whole-run").hidden = !partial;
byId("chart-span").textContent = showSpan(replay.first, lastBlock + 1);
byId("overview-span").textContent = showSpan(overview.blocks[0], overview.blocks.at(-1));
makeLegend();
const charts = [makeChart(byId("chart"), windowSeries(), { onSeek: go })];
const onSeek = (block) => (block < replay.first || block > lastBlock ? pointTo(block, "That is outside the replay.") : go(block));
const followEpisodes = makeEpisodes((block) => (play(false), onSeek(block)));
if (partial) {
  charts.push(makeChart(byId("overview"), overviewSeries(), { framed: [replay.first, lastBlock + 1], onSeek }));
}
// The map comes last, since it fills the height that the chart beside it takes.
const showMap = makeMap();

// Unless the user chose the window, the page opens on what most needs explaining.
function opening() {
  if (replay.asked) return { block: replay.first, why: "" };
  const [worst] = replay.episodes;
  if (worst && isHeld(worst)) return { block: worst.first, why: "It opens at the first energy outage of the worst episode." };
  if (worst || !partial || !forwarding.length) return { block: replay.first, why: "" };
  const stored = (frame) => sum(forwarding.map((k) => frame.after[k]));
  const { block } = frames.reduce((least, frame) => (stored(frame) < stored(least) ? frame : least));
  return { block, why: "It opens where the energy is tightest." };
}

function say(text, outage = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("outage", outage);
}

function pointTo(block, text) {
  say(`${text} Write a page with ${windowFrom(block)} to see it.`);
}

function go(block) {
  current = Math.max(replay.first, Math.min(lastBlock, Math.round(block) || 0));
  const frame = frames[current - replay.first];
  byId("block").value = byId("slider").value = current;
  const starved = sources.filter((_, pair) => frame.served[pair] === "outage").map((source) => source.name);
  const time = showMoment(current * replay.blockSeconds);
  say(frame.outage ? `${time}: energy outage for ${starved.join(", ")}` : time, frame.outage);
  showMap(frame);
  showRelays(frame);
  followEpisodes(current);
  showEvents(current - replay.first, go);
  for (const moveCursor of charts) moveCursor(current);
}

function jump(direction) {
  play(false);
  for (let block = current + direction; block >= replay.first && block <= lastBlock; block += direction) {
    if (frames[block - replay.first].outage) return go(block);
  }
  const which = direction > 0 ? "later" : "earlier";
  const span = direction > 0 ? outageSpans.find(([, stop]) => stop > lastBlock + 1) : outageSpans.findLast(([first]) => first < replay.first);
  if (!span) return say(`There is no ${which} energy outage${partial ? " in the replayed blocks" : ""}.`);
  // The overview counts outages by stretch, and those of a stretch that reaches into the window may all lie in the window.
  const [first, stop] = direction > 0 ? [Math.max(span[0], lastBlock + 1), span[1]] : [span[0], Math.min(span[1], replay.first)];
  const lies = stop - first === span[1] - span[0] ? "lies" : "may lie";
  const blocks = `${first}..${stop - 1}`;
  say(`The nearest ${which} energy outage ${lies} in blocks ${blocks}. Write a page with --blocks ${blocks} to look there.`);
}

function play(on) {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (current === lastBlock) go(replay.first);
  const speed = Number(byId("speed").value);
  const stride = Math.ceil(speed / 30);
  timer = setInterval(() => (go(current + stride), current === lastBlock && play(false)), (1000 * stride) / speed);
}

const showWhy = () => byId("episode-list").scrollIntoView();
const step = (blocks) => (play(false), go(current + blocks));
for (const id of ["block", "slider"]) Object.assign(byId(id), { min: replay.first, max: lastBlock });
byId("play").addEventListener("click", () => play(!timer));
byId("previous").addEventListener("click", () => step(-1));
byId("next").addEventListener("click", () => step(1));
byId("previous-outage").addEventListener("click", () => jump(-1));
byId("next-outage").addEventListener("click", () => jump(1));
byId("to-why").addEventListener("click", showWhy);
byId("speed").addEventListener("change", () => play(Boolean(timer)));
byId("slider").addEventListener("input", (event) => go(event.target.value));
byId("block").addEventListener("change", (event) => event.target.value && go(event.target.value));
for (const id of ["kind", "filter"]) {
  for (const change of ["input", "change"]) byId(id).addEventListener(change, () => showEvents(current - replay.first, go));
}

// A button that kept the focus after a click would take the space bar from Play.
document.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") event.target.blur();
  const taken = event.target.matches("input:not([type=range]), select") || (event.key === " " && event.target.matches("button"));
  const stride = event.shiftKey ? 10 : 1;
  const action = {
    " ": () => play(!timer),
    arrowleft: () => step(-stride),
    arrowright: () => step(stride),
    home: () => go(replay.first),
    end: () => go(lastBlock),
    n: () => jump(1),
    p: () => jump(-1),
    w: showWhy,
    "/": () => byId("filter").focus(),
  }[event.key.toLowerCase()];
  if (taken || !action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});

go(start.block);
