// The controls, and the block that the page stands at.

const lastBlock = replay.first + frames.length - 1;
let current = replay.first;
let timer = null;

document.title = `${replay.title} · ehnet`;
byId("title").textContent = replay.title;
byId("notes").textContent = replay.notes.join(" ").replace(/^It /, "This page ");
for (const kind of new Set(frames.flatMap((frame) => frame.events.map((event) => event[2])))) {
  add(byId("kind"), "option", { value: kind }, kind);
}

const overview = replay.overview;
const outageSpans = overview.outages.flatMap((count, i) => (count ? [overview.blocks.slice(i, i + 2)] : []));
const partial = overview.blocks.at(-1) - overview.blocks[0] > frames.length;
byId("whole-run").hidden = !partial;
const showMap = makeMap();
const charts = [
  makeChart(byId("chart"), {
    blocks: frames.flatMap((frame) => [frame.block + 0.5, frame.block + 0.5]).with(0, replay.first),
    levels: frames.flatMap((frame) => [frame.middle, frame.after]),
    stop: lastBlock + 1,
    outages: frames.filter((frame) => frame.outage).map((frame) => [frame.block, frame.block + 1]),
    onPick: go,
  }),
];
if (partial) {
  const framed = [replay.first, lastBlock + 1];
  const onPick = (block) => (block < replay.first || block > lastBlock ? pointTo(block, "That is outside the replay.") : go(block));
  const whole = { blocks: overview.blocks, levels: replay.levels, stop: overview.blocks.at(-1), outages: outageSpans };
  charts.push(makeChart(byId("overview"), { ...whole, framed, onPick }));
}

function say(text, outage = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("outage", outage);
}

function pointTo(block, text) {
  say(`${text} Write a page with --blocks ${Math.max(block, 0)}..${Math.max(block, 0) + frames.length - 1} to see it.`);
}

function go(block) {
  current = Math.max(replay.first, Math.min(lastBlock, Math.round(block) || 0));
  const frame = frames[current - replay.first];
  byId("block").value = byId("slider").value = current;
  const starved = sources.filter((_, pair) => frame.served[pair] === "outage").map((source) => source.name);
  const time = `${Number((current * replay.blockSeconds).toPrecision(12))} s`;
  say(frame.outage ? `${time}: energy outage for ${starved.join(", ")}` : time, frame.outage);
  showMap(frame);
  showRelays(frame);
  showEvents(current - replay.first, go);
  for (const draw of charts) draw(current);
}

function jump(direction) {
  play(false);
  for (let block = current + direction; block >= replay.first && block <= lastBlock; block += direction) {
    if (frames[block - replay.first].outage) return go(block);
  }
  const which = direction > 0 ? "later" : "earlier";
  const span = direction > 0 ? outageSpans.find(([first]) => first > lastBlock) : outageSpans.findLast(([, stop]) => stop <= replay.first);
  if (span) pointTo(span[0], `The overview has a ${which} energy outage.`);
  else say(`There is no ${which} energy outage${partial ? " in the replayed blocks" : ""}.`);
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

const step = (blocks) => (play(false), go(current + blocks));
for (const id of ["block", "slider"]) Object.assign(byId(id), { min: replay.first, max: lastBlock });
byId("play").addEventListener("click", () => play(!timer));
byId("previous").addEventListener("click", () => step(-1));
byId("next").addEventListener("click", () => step(1));
byId("previous-outage").addEventListener("click", () => jump(-1));
byId("next-outage").addEventListener("click", () => jump(1));
byId("speed").addEventListener("change", () => play(Boolean(timer)));
byId("slider").addEventListener("input", (event) => go(event.target.value));
byId("block").addEventListener("change", (event) => event.target.value && go(event.target.value));
for (const id of ["kind", "filter"]) {
  for (const change of ["input", "change"]) byId(id).addEventListener(change, () => showEvents(current - replay.first, go));
}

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
    "/": () => byId("filter").focus(),
  }[event.key.toLowerCase()];
  if (taken || !action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});

go(replay.first);
