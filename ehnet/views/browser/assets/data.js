// The data, and each relay's colour.

const byId = (id) => document.getElementById(id);
const replay = JSON.parse(byId("data").textContent);
const { frames, overview } = replay;
const [sources, destinations, relays] = ["source", "destination", "relay"].map((role) =>
  replay.nodes.filter((node) => node.role === role),
);

frames.forEach((frame, index) => {
  frame.block = replay.first + index;
  frame.rates ??= frames[index - 1].rates;
  frame.costs ??= frames[index - 1].costs;
  frame.after = frame.middle.map((level, k) => frame.paid[k] ?? level);
  frame.outage = Object.values(frame.served).includes("outage");
});

const sum = (values) => values.reduce((total, value) => total + value, 0);
const lastBlock = replay.first + frames.length - 1;
const partial = overview.blocks.at(-1) - overview.blocks[0] > frames.length;

const isIdle = (k) => !overview.forwarded[k];
const forwarding = [...relays.keys()].filter((k) => !isIdle(k));
// A relay that never forwards piles up energy, and would dwarf the others if it set a scale.
const leading = forwarding.length ? forwarding : [...relays.keys()];

// The first five are Okabe and Ito's, which stay apart without colour vision. Red is kept for outages.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#6e4310"];
const [OUTAGE, IDLE] = ["#c1272d", "#98a2ac"];
// With more relays than colours, a colour says only whether a relay forwards, and names tell them apart.
const many = leading.length > COLOURS.length;
const colourOf = (k) => (isIdle(k) ? IDLE : COLOURS[many ? 0 : forwarding.indexOf(k)]);
