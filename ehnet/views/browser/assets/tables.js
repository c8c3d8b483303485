// The relays' numbers and the list of events.

const MOST_PAIRS = 12;
const MOST_EVENTS = 200;
const relayNumbers = new Map(relays.map((relay, k) => [relay.name, k]));

// Pairs take their turns in order, and each keeps the cost of its forward from the later ones.
const claimedBefore = (frame, pair, k) => sum(frame.costs.slice(0, pair).map((costs, earlier) => (frame.served[earlier] === k ? costs[k] : 0)));

function showRelays(frame) {
  const table = byId("relays");
  // With many pairs there is room for the costs of only some, so those in an outage come first.
  const pairs = [...sources.keys()];
  if (pairs.length > MOST_PAIRS) {
    pairs.sort((a, b) => (frame.served[b] === "outage") - (frame.served[a] === "outage")).length = MOST_PAIRS;
  }
  const looking = pairs.filter((pair) => frame.snrs?.[pair]);
  const heads = ["Relay", replay.byRadio ? "Gathered" : "Rate", "At mid-block", "After paying"].concat(
    pairs.map((pair) => `Cost for ${sources[pair].name}`),
    looking.map((pair) => `SNRs from ${sources[pair].name}, and onward`),
  );
  table.tHead.replaceChildren();
  const head = add(table.tHead, "tr");
  for (const text of heads) add(head, "th", {}, text);
  relays.forEach((relay, k) => {
    // The rows last, so that one keeps the keyboard's focus while the replay plays.
    const row = table.tBodies[0].rows[k] ?? add(table.tBodies[0], "tr", { ...standsFor(k), tabindex: 0 });
    const cell = (text, state = "") => add(row, "td", { class: state, "data-head": heads[row.cells.length] }, text);
    const off = frame.off?.includes(k);
    row.replaceChildren();
    for (const text of [relay.name, si(frame.rates[k], replay.byRadio ? "J" : "W"), si(frame.middle[k], "J"), si(frame.after[k], "J")]) cell(text);
    for (const pair of pairs) {
      const cost = frame.costs[pair][k];
      const state = frame.served[pair] === k ? "serving" : off || frame.short?.[pair]?.includes(k) ? "short" : "";
      cell(cost === undefined ? (state === "serving" ? "its offer" : "–") : off ? "off" : si(cost, "J"), state);
      const claimed = state === "short" && !off && claimedBefore(frame, pair, k);
      if (claimed) add(row.lastChild, "small", {}, ` ${si(Math.max(0, frame.middle[k] - claimed), "J")} left`);
    }
    for (const pair of looking) cell(frame.snrs[pair][k]?.join(", ") ?? "–", frame.served[pair] === k ? "serving" : "");
  });
  stackIfCut(table);
}

function showEvents(first, onSeek) {
  const body = byId("events").tBodies[0];
  const [kind, wanted] = [byId("kind").value, byId("filter").value.trim().toLowerCase()];
  body.replaceChildren();
  for (let index = first; index < frames.length && body.rows.length < MOST_EVENTS; index++) {
    for (const event of frames[index].events) {
      if ((kind && event[2] !== kind) || !event.slice(1).join(" ").toLowerCase().includes(wanted)) continue;
      const [seconds, node, ...rest] = event;
      const row = add(body, "tr", relayNumbers.has(node) ? standsFor(relayNumbers.get(node)) : {});
      row.classList.add(event[2], index > first ? "later" : "now");
      for (const cell of [frames[index].block, dated ? showClock(seconds) : `${seconds} s`, node, ...rest]) add(row, "td", {}, cell);
      row.addEventListener("click", () => onSeek(frames[index].block));
    }
  }
  if (!body.rows.length) add(add(body, "tr"), "td", { colspan: 5 }, "No event from here on matches.");
  stackIfCut(byId("events"));
}

// A table that is too wide folds each row onto several lines. It stays folded, or it would flicker during play.
function stackIfCut(table) {
  if (table.offsetWidth > table.parentNode.clientWidth + 1) table.classList.add("stacked");
}

for (const table of [byId("relays"), byId("events")]) {
  onWidth(table.closest("section"), () => (table.classList.remove("stacked"), stackIfCut(table)));
}

// Only the list scrolls, never the page, which would move whatever the pointer is on.
onPicked((k) => {
  const [row, list] = [byId("relays").tBodies[0].rows[k], byId("relays").parentNode];
  if (!row || list.matches(":hover")) return;
  const [own, seen] = [row, list].map((element) => element.getBoundingClientRect());
  if (own.top < seen.top + byId("relays").tHead.offsetHeight || own.bottom > seen.bottom) {
    list.scrollTop += own.top - seen.top - (seen.height - own.height) / 2;
  }
});
