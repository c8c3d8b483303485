// A chart: the battery levels above the outage ratio, on one time axis, with a cursor and a line that reads them out.

const MOST_CHANGES = 6; // that get a row of their own
const LEAST_BLOCKS = 50; // for one step of the outage ratio, which would flicker between 0 and 1 over fewer

// `framed` is a range of blocks, as [first, stop]. Return a function that moves the cursor to a block.
function makeChart(holder, series, { framed, onSeek }) {
  const picture = holder.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  const [cursor, readout] = [add(holder, "div", { class: "cursor" }), add(holder, "p", { class: "key" })];
  const [first, stop, most] = [series.blocks[0], series.blocks.at(-1), topOf(series)];
  const lows = relays.map((_, k) => lowestOf(series, k));
  const tightest = leading.reduce((least, k) => (lows[k] < lows[least] ? k : least), leading[0]);
  const stretches = series.outages.length;
  const ratios = merged(series, Math.min(Math.ceil(LEAST_BLOCKS / (series.blocks[1] - first)), Math.floor(stretches / 25)));
  // The heat map's rows are told apart by their names, so those get room.
  const left = many ? Math.max(62, Math.min(130, 16 + Math.max(...leading.map((k) => widthOf(relays[k].name))))) : 62;
  let right, panels, levels, showDetail, key, current, hovered;
  const x = (block) => Number((left + ((block - first) / (stop - first)) * (right - left)).toFixed(2));
  const heading = (parent, top, text) => add(parent, "text", { x: 0, y: top + 12, class: "heading" }, shortened(text, right));

  function panel(top, height) {
    panels.push({ left, right, x, top, bottom: top + height });
    return panels.at(-1);
  }

  function draw(width) {
    right = Math.max(left + 10, width - 10);
    levels = merged(series, Math.ceil(stretches / ((right - left) / (series.atMidBlock ? 2 : 1))));
    picture.replaceChildren();
    panels = [];
    const top = framed ? 40 : 24;
    let bottom = !relays.length ? top - 24 : many ? drawMany(top) : drawFew(top);
    bottom = drawOutages(drawChanges(bottom + 12));
    drawAxis(bottom);
    if (framed) drawFrame(top);
    picture.setAttribute("height", bottom + 22);
    // One piece for each panel, so that the cursor strikes through no heading.
    cursor.replaceChildren();
    for (const own of panels) add(cursor, "div", { style: `top: ${own.top}px; height: ${own.bottom - own.top}px` });
    moveCursor(current);
    // The key's own height is kept, so that reading out never moves what is under the pointer.
    readout.style.height = "";
    readout.textContent = key = explain();
    readout.style.height = `${readout.offsetHeight}px`;
    readOut();
  }

  function drawFew(top) {
    const own = panel(top, framed ? 140 : outageRatio(series) ? 180 : 240);
    heading(picture, 0, "Stored energy");
    const shown = [...relays.keys()].sort((a, b) => isIdle(b) - isIdle(a));
    drawBands(add(picture, "g", { class: "bands" }), own, levels, shown, 1.05 * most);
    return own.bottom;
  }

  // A heat map has room for the lowest levels only, so one relay's band is drawn beneath it.
  function drawMany(top) {
    const own = panel(top, Math.min(MOST_NAMED_ROWS, leading.length) * (leading.length > 20 ? TIGHT_NAME_HEIGHT : NAME_HEIGHT));
    own.isHeat = true;
    heading(picture, 0, forwarding.length ? "Lowest stored energy of the relays that forward" : "Lowest stored energy");
    drawHeat(add(picture, "g", { class: "heat" }), own, levels, most);
    drawHeatKey(picture, own, own.bottom + 6, most);
    const [detail, strip] = [add(picture, "g", { class: "detail" }), panel(own.bottom + 58, 56)];
    showDetail = () => {
      const k = picked ?? tightest;
      detail.replaceChildren();
      heading(detail, strip.top - 25, `Stored energy of ${relays[k].name}${picked === null ? ", which falls lowest" : ""}`);
      drawBands(detail, strip, levels, [k], 1.05 * highestOf(series, k) || 1, (k) => ({ style: standsFor(k).style }));
    };
    showDetail();
    return strip.bottom;
  }

  // One row for each change, with a bar wherever it is in force.
  function drawChanges(top) {
    const shown = replay.changes.filter(([, from, to]) => from < stop && to > first);
    const names = [...new Set(shown.map(([name]) => name))];
    if (!names.length) return top;
    const group = add(picture, "g", { class: "changes" });
    heading(group, top, "Changes");
    const rows = Math.min(names.length, MOST_CHANGES);
    const own = panel(top + 20, rows * NAME_HEIGHT);
    for (let row = 0; row < rows; row++) {
      const label = row === rows - 1 && names.length > rows ? "others" : shortened(names[row], left - 6);
      add(group, "text", { x: 0, y: own.top + (row + 0.8) * NAME_HEIGHT }, label);
    }
    for (const [name, from, to] of shown) {
      const [start, end] = [x(Math.max(from, first)), x(Math.min(to, stop))];
      const y = own.top + Math.min(names.indexOf(name), rows - 1) * NAME_HEIGHT + 3;
      const bar = add(group, "rect", { x: start, y, width: Math.max(2, end - start), height: NAME_HEIGHT - 6, fill: "#5b6773" });
      add(bar, "title", {}, `${name}: ${showSpan(from, to)}`);
    }
    return own.bottom + 12;
  }

  // The scale ends at 100%, so that the red area is the ratio. Only outages too rare to see on it get 10%, 1% and so on.
  function drawOutages(top) {
    const [group, overall] = [add(picture, "g", { class: "outages" }), outageRatio(series)];
    heading(group, top, overall ? `Energy outage ratio: ${percent(overall)} in all` : "No energy outages");
    if (!overall) return panel(top + 18, 6).bottom;
    const [own, values] = [panel(top + 25, 56), ratios.outages.map((_, i) => outageRatio(ratios, i, i + 1))];
    const full = 10 ** Math.ceil(Math.log10(Math.max(...values)));
    const y = drawScale(group, own, full, [0, full / 2, full], percent);
    const outline = stairs(ratios.blocks, x, values.map((ratio) => Math.min(y(ratio), own.bottom - (ratio > 0))));
    add(group, "polygon", { class: "ratio", points: [`${left},${own.bottom}`, ...outline, `${right},${own.bottom}`].join(" ") });
    return own.bottom;
  }

  function drawAxis(top) {
    const axis = add(picture, "g", { class: "axis" });
    add(axis, "path", { d: `M${left},${top}H${right}`, class: "tick" });
    if (!dated) add(axis, "text", { x: 0, y: top + 18 }, "Block");
    let free = dated ? 0 : widthOf("Block") + 6;
    for (const [block, label] of timeTicks(first, stop, Math.max(3, (right - left) / 70))) {
      const start = Math.min(x(block) - widthOf(label) / 2, right + 9 - widthOf(label));
      add(axis, "path", { d: `M${x(block)},${top}v4`, class: "tick" });
      if (start < free) continue;
      add(axis, "text", { x: start, y: top + 18 }, label);
      free = start + widthOf(label) + 8;
    }
  }

  function drawFrame(top) {
    const [from, to, label] = [x(framed[0]) - 4, x(framed[1]) + 4, "replayed"];
    for (const own of panels) {
      // A tint would make the heat map's colours read as other levels.
      add(picture, "rect", { class: own.isHeat ? "frame clear" : "frame", x: from, y: own.top - 2, width: to - from, height: own.bottom - own.top + 4 });
    }
    add(picture, "text", { x: Math.min((from + to - widthOf(label)) / 2, right + 9 - widthOf(label)), y: top - 9 }, label);
  }

  function explain() {
    if (!relays.length) return "";
    const above = many ? [] : relays.filter((_, k) => highestOf(series, k) > 1.05 * most);
    const names = above.length > 4 ? `${above.length} relays` : above.map((relay) => shortened(relay.name, 80)).join(", ");
    const drawn = levels.atMidBlock
      ? "A line drops where its relay pays to forward."
      : "A band spans a relay's lowest and highest level in each stretch, and its line is the lowest.";
    return above.length ? `${drawn} Above the scale, and not forwarding here: ${names}.` : drawn;
  }

  function readOut() {
    if (!levels) return;
    const extremes = (low, high) => `${shortened(relays[picked].name, 120)} holds ${si(low, "J")} to ${si(high, "J")}`;
    const during = ({ blocks }, i) => showSpan(blocks[i], blocks[i + 1]);
    if (picked !== null && hovered !== undefined) {
      const i = stretchAt(levels, hovered);
      readout.textContent = `${during(levels, i)}: ${extremes(levels.lowest[i][picked], levels.highest[i][picked])}.`;
    } else if (picked !== null) {
      readout.textContent = `${extremes(lows[picked], highestOf(series, picked))} in these blocks.`;
    } else if (hovered !== undefined) {
      const i = stretchAt(ratios, hovered);
      readout.textContent = `${during(ratios, i)}: the energy outage ratio is ${percent(outageRatio(ratios, i, i + 1))}.`;
    } else {
      readout.textContent = key;
    }
  }

  function moveCursor(block) {
    current = block;
    if (levels && block !== undefined) cursor.style.transform = `translateX(${x(block + 0.5)}px)`;
  }

  const across = (event) => event.clientX - picture.getBoundingClientRect().left;
  const blockAt = (at) => Math.max(first, Math.min(stop - 1, Math.floor(first + ((at - left) / (right - left)) * (stop - first))));
  picture.addEventListener("pointermove", (event) => ((hovered = across(event) < left ? undefined : blockAt(across(event))), readOut()));
  picture.addEventListener("pointerleave", () => ((hovered = undefined), readOut()));
  picture.addEventListener("click", (event) => {
    const at = across(event);
    if (at < left - 4) return;
    // The window may be thinner than a pixel, so all of its frame leads into it.
    const inFrame = framed && at >= x(framed[0]) - 6 && at <= x(framed[1]) + 6;
    onSeek(inFrame ? Math.max(framed[0], Math.min(framed[1] - 1, blockAt(at))) : blockAt(at));
  });
  onPicked(() => (showDetail?.(), readOut()));
  onWidth(holder, draw);
  return moveCursor;
}
