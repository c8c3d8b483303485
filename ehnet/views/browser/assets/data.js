// The data, and what every part of the page needs to show it.

const byId = (id) => document.getElementById(id);
const replay = JSON.parse(byId("data").textContent);
const frames = replay.frames;
const [sources, destinations, relays] = ["source", "destination", "relay"].map((role) =>
  replay.nodes.filter((node) => node.role === role),
);

// Okabe and Ito's colours stay apart without colour vision.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000"];
const OUTAGE = "#c1272d";
const colourOf = (index) => COLOURS[index % COLOURS.length];

frames.forEach((frame, index) => {
  frame.block = replay.first + index;
  frame.rates ??= frames[index - 1].rates;
  frame.costs ??= frames[index - 1].costs;
  frame.after = frame.middle.map((level, k) => frame.paid[k] ?? level);
  frame.outage = Object.values(frame.served).includes("outage");
});

// A relay that never forwards piles up energy, and would dwarf the others if it set the scale.
const working = [...new Set(frames.flatMap((frame) => Object.keys(frame.paid)))];
const scaling = working.length ? working : [...relays.keys()];
const highest = (rows) => rows.reduce((most, row) => scaling.reduce((a, k) => Math.max(a, row[k]), most), 0);

function si(value, unit, digits = 4) {
  const power = value ? Math.max(-4, Math.min(2, Math.floor(Math.log10(Math.abs(value) * 1.00005) / 3))) : 0;
  return `${Number((value / 1000 ** power).toPrecision(digits))} ${["p", "n", "µ", "m", "", "k", "M"][power + 4]}${unit}`;
}

// Text only ever enters the page as textContent, so a name is never read as markup.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}
