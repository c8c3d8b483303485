// Moments and the ticks of a time axis: dates and clock times if the run has a dated trace, and otherwise blocks.

const DAY = 86400;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY];
const dated = replay.months.length > 0;

const decimalsOf = (seconds) => [0, 1, 2, 3, 4, 5].find((n) => Math.abs(seconds - seconds.toFixed(n)) < 1e-9) ?? 6;

// A typical year passes over 29 February, so a date is counted from the start of its own month.
function dateOf(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(6));
  const [begins, epoch] = replay.months.findLast(([begins]) => begins <= rounded) ?? replay.months[0];
  const [whole, fraction] = (rounded - begins).toFixed(6).split(".");
  const date = new Date(1000 * (epoch + Number(whole)));
  const [month, year] = [MONTHS[date.getUTCMonth()], date.getUTCFullYear()];
  const clock = date.toISOString().slice(-13, -5) + (decimals ? `.${fraction.slice(0, decimals)}` : "");
  return { day: `${date.getUTCDate()} ${month}`, month, year, clock };
}

// Events fall on half-blocks.
const showClock = (seconds) => dateOf(seconds, decimalsOf(replay.blockSeconds / 2)).clock;

function showMoment(seconds) {
  if (!dated) return `${Number(seconds.toPrecision(12))} s`;
  const { day, year, clock } = dateOf(seconds, decimalsOf(replay.blockSeconds));
  return `${day} ${year}, ${clock}`;
}

function showSpan(first, stop) {
  const times = [first, stop].map((block) => block * replay.blockSeconds);
  if (!dated) return times.map(showMoment).join(" to ");
  const [from, to] = times.map((time) => dateOf(time, times[1] - times[0] < 10 ? decimalsOf(replay.blockSeconds) : 0));
  const cut = [from, to].every(({ clock }) => /^..:..:00$/.test(clock)) ? 5 : undefined;
  const date = ({ day, year }) => `${day} ${year}, `;
  return `${date(from)}${from.clock.slice(0, cut)} to ${date(to) === date(from) ? "" : date(to)}${to.clock.slice(0, cut)}`;
}

// Return about `count` ticks at most, each as [block, label].
function timeTicks(first, stop, count) {
  if (!dated) {
    const step = Math.max(1, roundUp((stop - first) / count));
    return multiples(step, first, stop).map((block) => [block, block.toLocaleString("en")]);
  }
  const [from, to] = [first, stop].map((block) => block * replay.blockSeconds);
  const rough = (to - from) / count;
  const ticks = rough <= DAY ? clockTicks(from, to, rough) : rough <= 15 * DAY ? dayTicks(rough) : monthTicks(rough);
  return ticks
    .filter(([time]) => time >= from - 1e-6 && time <= to + 1e-6)
    .map(([time, label]) => [time / replay.blockSeconds, label]);
}

function clockTicks(from, to, rough) {
  const step = rough < 1 ? roundUp(rough) : CLOCK_STEPS.find((size) => size >= rough);
  const midnight = replay.months[0][0];
  return multiples(step, from - midnight, to - midnight).map((since) => {
    const { day, clock } = dateOf(midnight + since, decimalsOf(step));
    return [midnight + since, since % DAY === 0 ? day : step < 60 ? clock : clock.slice(0, 5)];
  });
}

function dayTicks(rough) {
  const step = [2, 4, 7, 15].find((days) => days * DAY >= rough);
  const times = replay.months.flatMap(([begins]) => multiples(step, 0, 27).map((days) => begins + days * DAY));
  return times.map((time) => [time, dateOf(time).day]);
}

function monthTicks(rough) {
  const months = rough / (30.5 * DAY);
  const step = [1, 2, 3, 4, 6].find((size) => size >= months) ?? 12 * Math.max(1, roundUp(months / 12));
  return replay.months.flatMap(([begins, epoch]) => {
    const date = new Date(1000 * epoch);
    const [year, month] = [date.getUTCFullYear(), date.getUTCMonth()];
    return (12 * year + month) % step ? [] : [[begins, month ? MONTHS[month] : `Jan ${year}`]];
  });
}
