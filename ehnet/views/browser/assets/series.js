// What a chart draws: stretches between the edges in `blocks`, each with its outages and every relay's extremes.
// The relays in `scaling` set the scale.

const overviewSeries = () => ({ ...overview, scaling: leading });

function windowSeries() {
  const paying = leading.filter((k) => frames.some((frame) => k in frame.paid));
  return {
    blocks: [...frames.map((frame) => frame.block), lastBlock + 1],
    outages: frames.map((frame) => Object.values(frame.served).filter((served) => served === "outage").length),
    lowest: frames.map((frame) => frame.after),
    highest: frames.map((frame) => frame.middle),
    scaling: paying.length ? paying : leading,
    atMidBlock: true, // both extremes fall at one known moment, so a chart with room can draw the very path
  };
}

// Join every `size` stretches into one. No extreme and no outage is lost.
function merged(series, size) {
  if (size <= 1) return series;
  const starts = multiples(size, 0, series.outages.length - 1);
  const join = (rows, pick) => starts.map((i) => rows.slice(i, i + size).reduce((a, b) => a.map((level, k) => pick(level, b[k]))));
  return {
    blocks: [...starts.map((i) => series.blocks[i]), series.blocks.at(-1)],
    outages: starts.map((i) => sum(series.outages.slice(i, i + size))),
    lowest: join(series.lowest, Math.min),
    highest: join(series.highest, Math.max),
    scaling: series.scaling,
  };
}

const lowestOf = (series, k) => series.lowest.reduce((least, row) => Math.min(least, row[k]), Infinity);
const highestOf = (series, k) => series.highest.reduce((most, row) => Math.max(most, row[k]), 0);
const topOf = (series) => Math.max(0, ...series.scaling.map((k) => highestOf(series, k))) || 1;
const stretchAt = (series, block) => series.blocks.findLastIndex((edge) => edge <= block);

function outageRatio({ blocks, outages }, from = 0, to = outages.length) {
  return sum(outages.slice(from, to)) / ((blocks[to] - blocks[from]) * sources.length);
}
