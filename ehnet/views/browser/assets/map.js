// The nodes from above, with the links in use and each relay's charge.

function makeMap() {
  const [width, height, margin] = [620, 380, 38];
  const svg = byId("map");
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const [xs, ys] = [0, 1].map((axis) => {
    const values = replay.nodes.map((node) => node.at[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: (low + high) / 2, span: high - low || 1e-9 };
  });
  const scale = Math.min((width - 2 * margin) / xs.span, (height - 2 * margin) / ys.span);
  const place = ({ at }) => [width / 2 + (at[0] - xs.middle) * scale, height / 2 - (at[1] - ys.middle) * scale];

  const metres = 10 ** Math.floor(Math.log10(width / 4 / scale));
  add(svg, "path", { d: `M8,${height - 10}v4h${metres * scale}v-4`, fill: "none", stroke: "#5b6773" });
  add(svg, "text", { x: 8 + Math.max(16, (metres * scale) / 2), y: height - 12 }, si(metres, "m"));
  const links = add(svg, "g", { id: "links", fill: "none" });

  const gauges = [];
  for (const node of replay.nodes) {
    const group = add(svg, "g", { transform: `translate(${place(node)})` });
    add(group, "title", {}, `${node.name} at (${node.at.map((x) => Number(x.toPrecision(5))).join(", ")}) m`);
    if (node.role === "relay") {
      const colour = colourOf(gauges.length);
      add(group, "path", { d: "M-7,12v-24h4v-2h6v2h4v24z", fill: "white", stroke: colour, "stroke-width": 1.5 });
      gauges.push(add(group, "rect", { x: -5, width: 10, fill: colour }));
    } else {
      add(group, "path", { d: node.role === "source" ? "M0,-9l9,16h-18z" : "M-7,-7h14v14h-14z", fill: "#1c2630" });
    }
    if (replay.nodes.length <= 80) add(group, "text", { y: -18 }, node.name.slice(0, 24));
  }
  // A battery with no capacity is drawn as full at the highest level that a working relay reaches.
  const top = highest(frames.map((frame) => frame.middle));

  return (frame) => {
    gauges.forEach((gauge, k) => {
      const filled = 20 * Math.min(1, frame.middle[k] / (replay.capacities[k] || top || 1));
      gauge.setAttribute("y", 10 - filled);
      gauge.setAttribute("height", filled);
    });
    links.replaceChildren();
    sources.forEach((source, pair) => {
      const served = frame.served[pair];
      const relay = relays[served];
      const style = relay
        ? { stroke: colourOf(served) }
        : served === "outage"
          ? { stroke: OUTAGE, "stroke-dasharray": "9 6", class: "outage" }
          : { stroke: "#5b6773", "stroke-dasharray": "2 5" };
      const path = [source, relay, destinations[pair]].filter(Boolean).map(place);
      add(links, "polyline", { points: path.join(" "), "stroke-width": 2.5, ...style });
      const [x, y] = path.at(-1);
      add(links, "text", { x, y: y + 22 }, frame.delivered[pair] ? "delivered" : "lost");
    });
  };
}
