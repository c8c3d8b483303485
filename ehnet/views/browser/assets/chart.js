// Battery levels over blocks, above a timeline that marks the energy outages.

// `levels` has one row for each of `blocks`. `outages` and `framed` are ranges of blocks, as [first, stop].
function makeChart(canvas, { blocks, levels, stop, outages, framed, onPick }) {
  const [left, right, top, bottom] = [64, 10, 8, 32];
  const most = 1.08 * highest(levels) || 1;
  const plot = document.createElement("canvas"); // drawn once, so that playing only moves the cursor
  let width, height, cursor;
  const x = (block) => left + ((block - blocks[0]) / (stop - blocks[0])) * (width - left - right);
  const y = (level) => top + (1 - level / most) * (height - top - bottom);

  function ticks(low, high, count) {
    const rough = (high - low) / count;
    const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  }

  function drawPlot() {
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
    plot.width = canvas.width = width * devicePixelRatio;
    plot.height = canvas.height = height * devicePixelRatio;
    const pen = plot.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const fill = (colour, ...box) => ((pen.fillStyle = colour), pen.fillRect(...box));
    const label = (text, align, ...at) => ((pen.fillStyle = "#5b6773"), (pen.textAlign = align), pen.fillText(text, ...at));
    pen.font = "11px system-ui, sans-serif";
    for (const level of ticks(0, most, Math.max(2, height / 50))) {
      fill("#eef1f4", left, y(level), width - left - right, 1);
      label(si(level, "J"), "right", left - 6, y(level) + 4);
    }
    label("block", "right", left - 26, height - 4);
    for (const block of ticks(blocks[0], stop, width / 110).filter(Number.isInteger)) {
      label(block, x(block) > width - 30 ? "right" : "center", x(block), height - 4);
    }
    fill("#e3e7eb", left, y(0) + 5, width - left - right, 10);
    for (const [first, end] of outages) fill(OUTAGE, x(first), y(0) + 5, Math.max(1.5, x(end) - x(first)), 10);
    pen.lineWidth = 1.25;
    relays.forEach((_, k) => {
      pen.beginPath();
      blocks.forEach((block, index) => pen.lineTo(x(block), y(levels[index][k])));
      pen.strokeStyle = colourOf(k);
      pen.setLineDash([[], [6, 3], [2, 3]][Math.floor(k / COLOURS.length) % 3]);
      pen.stroke();
    });
    if (framed) {
      pen.setLineDash([]);
      pen.strokeStyle = "#1c2630";
      pen.strokeRect(x(framed[0]) - 2, top, x(framed[1]) - x(framed[0]) + 4, y(0) - top + 16);
    }
  }

  function draw(block) {
    cursor = block;
    if (!plot.width || !plot.height) return;
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(plot, 0, 0);
    pen.fillStyle = "#1c2630";
    pen.fillRect(...[x(block + 0.5) - 0.75, top, 1.5, y(0) - top + 17].map((size) => size * devicePixelRatio));
  }

  canvas.addEventListener("click", (event) =>
    onPick(Math.floor(blocks[0] + ((event.offsetX - left) / (width - left - right)) * (stop - blocks[0]))),
  );
  drawPlot();
  new ResizeObserver(() => (drawPlot(), draw(cursor))).observe(canvas);
  return draw;
}
