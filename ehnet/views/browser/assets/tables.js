// The relays' numbers and the list of events.

const MOST_PAIRS = 12;
const MOST_EVENTS = 200;

function showRelays(frame) {
  const table = byId("relays");
  // With many pairs there is room for the costs of only some, so those in an outage come first.
  const pairs = [...sources.keys()];
  if (pairs.length > MOST_PAIRS) {
    pairs.sort((a, b) => (frame.served[b] === "outage") - (frame.served[a] === "outage")).length = MOST_PAIRS;
  }
  table.tHead.replaceChildren();
  const head = add(table.tHead, "tr");
  for (const text of ["Relay", "Rate", "At mid-block", "After paying"]) add(head, "th", {}, text);
  for (const pair of pairs) add(head, "th", {}, `Cost for ${sources[pair].name}`);
  const looking = pairs.filter((pair) => frame.snrs?.[pair]);
  for (const pair of looking) add(head, "th", {}, `SNRs from ${sources[pair].name}, and onward`);
  table.tBodies[0].replaceChildren();
  relays.forEach((relay, k) => {
    const row = add(table.tBodies[0], "tr", { style: `--colour: ${colourOf(k)}` });
    for (const text of [relay.name, si(frame.rates[k], "W"), si(frame.middle[k], "J"), si(frame.after[k], "J")]) {
      add(row, "td", {}, text);
    }
    for (const pair of pairs) {
      const cost = frame.costs[pair][k];
      const state = frame.served[pair] === k ? "serving" : cost > frame.middle[k] ? "short" : "";
      add(row, "td", { class: state }, cost === undefined ? (state ? "its offer" : "–") : si(cost, "J"));
    }
    for (const pair of looking) {
      add(row, "td", { class: frame.served[pair] === k ? "serving" : "" }, frame.snrs[pair][k]?.join(", ") ?? "–");
    }
  });
}

function showEvents(first, onPick) {
  const body = byId("events").tBodies[0];
  const [kind, wanted] = [byId("kind").value, byId("filter").value.trim().toLowerCase()];
  body.replaceChildren();
  for (let index = first; index < frames.length && body.rows.length < MOST_EVENTS; index++) {
    for (const event of frames[index].events) {
      if ((kind && event[2] !== kind) || !event.slice(1).join(" ").toLowerCase().includes(wanted)) continue;
      const row = add(body, "tr", { class: `${event[2]} ${index > first ? "later" : ""}` });
      for (const cell of [frames[index].block, ...event]) add(row, "td", {}, cell);
      row.addEventListener("click", () => onPick(frames[index].block));
    }
  }
  if (!body.rows.length) add(add(body, "tr"), "td", { colspan: 5 }, "No event from here on matches.");
}
