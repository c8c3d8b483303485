// The list of the worst episodes, and why the one that was last visited began.

// Return a function that follows the player to a block.
function makeEpisodes(onSeek) {
  const { episodes, episodeCount } = replay;
  byId("to-why").hidden = byId("episode-list").hidden = byId("episode-why").hidden = !episodes.length;
  byId("episode-count").textContent = episodeCount > episodes.length ? `${episodes.length} of ${episodeCount.toLocaleString("en")}` : "";
  const greyed = episodes.every(isHeld) ? "" : "A grey one lies outside the replayed blocks.";
  byId("episode-key").textContent += ` ${greyed} ${replay.counted}`;
  const rows = episodes.map((episode) => {
    const row = add(byId("episodes").tBodies[0], "tr", { class: isHeld(episode) ? "" : "outside" });
    add(add(row, "td"), "button", {}, episode.from);
    for (const text of [episode.lasts, `${episode.first}..${episode.last}`, episode.outages.toLocaleString("en")]) add(row, "td", {}, text);
    row.addEventListener("click", () => {
      onSeek(isHeld(episode) ? Math.max(episode.first, replay.first) : episode.first);
      explain(episode);
    });
    return row;
  });

  let shown;
  function explain(episode) {
    if (!episode || episode === shown) return;
    shown = episode;
    rows.forEach((row, i) => row.classList.toggle("shown", episodes[i] === episode));
    byId("why-block").textContent = `The candidates in block ${episode.first}`;
    showReport(episode.why ?? withoutReport(episode));
  }

  explain(episodes.find(isHeld) ?? episodes[0]);
  return (block) => explain(episodes.find(({ first, last }) => first <= block && block <= last));
}

const isHeld = ({ first, last }) => first <= lastBlock && last >= replay.first;

// A log has no forecast, and a block outside the window has not been looked into.
function withoutReport({ first }) {
  const frame = frames[first - replay.first];
  const stepper = `run ehnet step on the scenario with --run ${replay.run}, and type goto ${first}, until outage and why.`;
  if (!frame) {
    const remarks = [`Write a page from the scenario with ${windowFrom(first)}, or ${stepper}`];
    return { title: `Block ${first} is not among the replayed blocks.`, tables: [], remarks };
  }
  const pair = sources.findIndex((_, pair) => frame.served[pair] === "outage");
  const rows = Object.entries(frame.costs[pair]).map(([k, cost]) => {
    const claimed = claimedBefore(frame, pair, Number(k));
    const missing = frame.off?.includes(Number(k)) ? "off" : si(Math.max(0, cost + claimed - frame.middle[k]), "J");
    return [relays[k].name, si(frame.rates[k], "W"), si(frame.middle[k], "J"), claimed ? si(claimed, "J") : "-", si(cost, "J"), missing];
  });
  return {
    title: `Block ${first}, pair ${pair} (${sources[pair].name} to ${destinations[pair].name}): energy outage.`,
    tables: rows.length ? [{ headings: ["Candidate", "Rate", "At mid-block", "Claimed", "Cost", "Missing"], rows }] : [],
    remarks: [
      rows.length ? "No candidate can pay. The column Claimed is what earlier pairs take in this block." : "The pair has no candidate.",
      `A log holds no forecast. To see what the plan expected, ${stepper}`,
    ],
  };
}

function showReport({ title, tables, remarks }) {
  const [words, holder] = [byId("why"), byId("why-tables")];
  words.replaceChildren();
  holder.replaceChildren();
  add(words, "p", { class: "verdict" }, title);
  for (const remark of remarks) add(words, "p", {}, remark);
  if (!tables.length) add(holder, "p", { class: "key" }, "There are none to show.");
  for (const { headings, rows } of tables) {
    const table = add(holder, "table");
    const head = add(add(table, "thead"), "tr");
    for (const text of headings) add(head, "th", {}, text);
    const body = add(table, "tbody");
    for (const cells of rows) {
      const row = add(body, "tr", relayNumbers.has(cells[0]) ? standsFor(relayNumbers.get(cells[0])) : {});
      cells.forEach((text, i) => add(row, "td", { "data-head": headings[i] }, text));
    }
    stackIfCut(table);
  }
}
