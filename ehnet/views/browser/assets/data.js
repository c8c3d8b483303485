// The data, and each relay's colour.

const byId = (id) => document.getElementById(id);
const replay = JSON.parse(byId("data").textContent);
const { frames, overview } = replay;
const [sources, destinations, relays, beacons] = ["source", "destination", "relay", "beacon"].map((role) =>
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
const windowFrom = (block) => `--blocks ${block}..${Math.min(block + frames.length, overview.blocks.at(-1)) - 1}`;

const isIdle = (k) => !overview.forwarded[k];
const forwarding = [...relays.keys()].filter((k) => !isIdle(k));
// A relay that never forwards piles up energy, and would dwarf the others if it set a scale.
const leading = forwarding.length ? forwarding : [...relays.keys()];

// The first five are Okabe and Ito's, which stay apart without colour vision. Red is kept for outages.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#6e4310", "#7b3fc4", "#8fb300", "#14205c", "#e020c0", "#00c9b7", "#1d5220"];
const MOST_BANDS = 6; // more would hide each other, so then each relay gets a row of its own
const [OUTAGE, IDLE] = ["#c1272d", "#98a2ac"];
const many = leading.length > MOST_BANDS;
// The eye tells no more colours apart, so they then repeat, and a relay's name is written wherever its colour is.
const colourOf = (k) => (isIdle(k) ? IDLE : COLOURS[forwarding.indexOf(k) % COLOURS.length]);
