// Battery levels in a chart: as bands for a few relays, and as a heat map for many.
// A panel has the chart's `left`, `right` and `x`, and its own `top` and `bottom`.

const HEAT = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]]; // five stops of viridis
const SHADES = 32;
const NAME_HEIGHT = 15;
const TIGHT_NAME_HEIGHT = 12;
const MOST_NAMED_ROWS = 64;

function drawScale(parent, { left, right, top, bottom }, most, values, show) {
  const y = (value) => bottom - (value / most) * (bottom - top);
  for (const value of values) {
    add(parent, "path", { d: `M${left},${y(value)}H${right}`, class: "grid" });
    add(parent, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end", class: "scale" }, show(value));
  }
  return y;
}

// The corners of a line that holds each stretch's value from one edge to the next.
const stairs = (blocks, x, heights) => heights.flatMap((y, i) => [`${x(blocks[i])},${y}`, `${x(blocks[i + 1])},${y}`]);

function drawBands(parent, panel, series, shown, most, attributes = focusable) {
  const { left, right, top, bottom, x } = panel;
  const step = roundUp(most / Math.max(2, (bottom - top) / 36));
  const y = drawScale(parent, panel, most, multiples(step, 0, most), (level) => si(level, "J"));
  // An inner <svg> cuts off what is above the scale.
  const box = { x: left, y: top, width: right - left, height: bottom - top + 2 };
  const plot = add(parent, "svg", { ...box, viewBox: Object.values(box).join(" "), style: `width: ${box.width}px` });
  for (const k of shown) {
    const [lows, highs] = [series.lowest, series.highest].map((rows) => rows.map((row) => Math.max(top - 20, y(row[k]))));
    const group = add(plot, "g", attributes(k));
    let line;
    if (series.atMidBlock) {
      line = lows.flatMap((low, i) => [highs[i], low].map((height) => `${x(series.blocks[i] + 0.5)},${height}`));
    } else {
      line = stairs(series.blocks, x, lows);
      add(group, "polygon", { class: "band", points: [...line, ...stairs(series.blocks, x, highs).reverse()].join(" ") });
    }
    for (const kind of ["line", "reach"]) add(group, "polyline", { class: kind, points: line.join(" ") });
  }
}

function heatColour(shade) {
  const along = (shade / (SHADES - 1)) * (HEAT.length - 1);
  const i = Math.min(HEAT.length - 2, Math.floor(along));
  return `rgb(${HEAT[i].map((part, c) => Math.round(part + (HEAT[i + 1][c] - part) * (along - i)))})`;
}

function drawHeat(parent, { left, right, top, bottom, x }, series, most) {
  const height = (bottom - top) / leading.length;
  // The square root spreads out the low levels, which are the ones that matter.
  const shadeOf = (level) => Math.min(SHADES - 1, Math.floor(SHADES * Math.sqrt(Math.max(0, level) / most)));
  const paths = Array(SHADES).fill("");
  const cells = add(parent, "g", { class: "cells" });
  leading.forEach((k, row) => {
    const [y, shades] = [top + row * height, series.lowest.map((levels) => shadeOf(levels[k]))];
    let from = 0;
    shades.forEach((shade, i) => {
      if (shade === shades[i + 1]) return;
      paths[shade] += `M${x(series.blocks[from])},${y}H${x(series.blocks[i + 1])}v${height - (height > 6)}H${x(series.blocks[from])}z`;
      from = i + 1;
    });
    const group = add(parent, "g", focusable(k));
    add(group, "rect", { class: "row", x: left, y, width: right - left, height });
    add(group, "rect", { x: left - 9, y, width: 6, height: height - (height > 6), fill: colourOf(k) });
    if (row % Math.ceil(TIGHT_NAME_HEIGHT / height - 1e-9) === 0) {
      add(group, "text", { x: left - 12, y: y + height / 2 + 4, "text-anchor": "end" }, shortened(relays[k].name, left - 14));
    }
  });
  paths.forEach((d, shade) => d && add(cells, "path", { d, fill: heatColour(shade) }));
}

function drawHeatKey(parent, { left, right }, top, most) {
  const [key, width] = [add(parent, "g", { class: "cells heat-key" }), Math.min(260, right - left)];
  for (let shade = 0; shade < SHADES; shade++) {
    add(key, "rect", { x: left + (shade * width) / SHADES, y: top, width: width / SHADES + 0.5, height: 7, fill: heatColour(shade) });
  }
  for (const [along, anchor] of [[0, "start"], [0.5, "middle"], [1, "end"]]) {
    add(key, "text", { x: left + along * width, y: top + 20, "text-anchor": anchor }, si(most * along ** 2, "J", 3));
  }
}
