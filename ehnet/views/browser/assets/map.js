// The nodes from above, with the links in use and each relay's charge.

function makeMap() {
  const svg = byId("map");
  byId("beacon-key").hidden = !beacons.length;
  // A battery with no capacity is drawn as full at the highest level that a relay reaches while it is in use.
  const top = topOf(windowSeries());
  let place, size, links, gauges, crosses, results, shown;

  function layOut(width) {
    const height = svg.clientHeight;
    const [xs, ys] = [0, 1].map((axis) => {
      const values = replay.nodes.map((node) => node.at[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return { middle: (low + high) / 2, span: high - low || 1e-9 };
    });
    const scale = Math.max(1e-12, Math.min((width - 68) / xs.span, (height - 76) / ys.span));
    place = ({ at }) => [width / 2 + (at[0] - xs.middle) * scale, height / 2 - 6 - (at[1] - ys.middle) * scale];
    size = relays.length > 15 ? 0.7 : 1;
    svg.replaceChildren();

    const metres = 10 ** Math.floor(Math.log10(width / 4 / scale));
    if (replay.toScale) {
      add(svg, "path", { d: `M2,${height - 10}v4h${metres * scale}v-4`, fill: "none", stroke: "#5b6773" });
      add(svg, "text", { x: metres * scale + 8, y: height - 4 }, si(metres, "m"));
    }
    links = add(svg, "g", { id: "links", fill: "none" });

    const groups = new Map([...sources, ...destinations, ...beacons].map((node) => [node, drawEnd(node)]));
    gauges = [];
    crosses = [];
    for (const k of [...forwarding, ...[...relays.keys()].filter(isIdle)]) groups.set(relays[k], drawRelay(k));
    const scaleBar = [0, height - 18, metres * scale + 10 + widthOf(si(metres, "m")), height];
    const findRoom = makePlacer(width, height, [scaleBar, ...replay.nodes.map(boxOf)]);
    results = destinations.map((node) => {
      const room = findRoom(boxOf(node), widthOf("delivered"), [[0, 1], [1, 0], [-1, 0]]);
      return room && !room.far ? write(svg, room.box, "") : null;
    });
    for (const [node, group] of groups) {
      const at = ` at (${node.at.map((x) => Number(x.toPrecision(5))).join(", ")}) m`;
      add(group, "title", {}, node.name + (replay.toScale ? at : ""));
      label(node, group, findRoom, width);
    }
    if (shown) show(shown);
  }

  function boxOf(node) {
    const [x, y] = place(node);
    const [across, down] = node.role === "relay" ? [8 * size, 14 * size] : [9, 9];
    return [x - across, y - down, x + across, y + down];
  }

  function drawEnd(node) {
    const group = add(svg, "g");
    const d = { source: "M0,-9l9,16h-18z", destination: "M-7,-7h14v14h-14z", beacon: "M0,-9l9,9l-9,9l-9,-9z" }[node.role];
    add(group, "path", { d, fill: "#1c2630", transform: `translate(${place(node)})` });
    return group;
  }

  function drawRelay(k) {
    const group = add(svg, "g", focusable(k));
    const icon = add(group, "g", { transform: `translate(${place(relays[k])}) scale(${size})` });
    add(icon, "circle", { r: 18, class: "halo" });
    add(icon, "path", { d: "M-7,12v-24h4v-2h6v2h4v24z", fill: "white", stroke: colourOf(k), "stroke-width": 1.5 });
    gauges[k] = add(icon, "rect", { x: -5, width: 10, fill: colourOf(k) });
    crosses[k] = add(icon, "path", { d: "M-12,-12l24,24m0,-24l-24,24", stroke: OUTAGE, "stroke-width": 2.5, class: "off" });
    return group;
  }

  const write = (parent, [left, top, right], text) =>
    add(parent, "text", { x: (left + right) / 2, y: top + 12, "text-anchor": "middle" }, text);

  // A name with no room shows only while its relay is picked.
  function label(node, group, findRoom, width) {
    const [name, [x, y]] = [shortened(node.name, Math.min(150, width / 3)), place(node)];
    const room = findRoom(boxOf(node), widthOf(name));
    if (!room) return write(group, [x, y - 30, x], name).classList.add("crowded");
    const [left, top, right, bottom] = room.box;
    if (room.far) {
      const end = [Math.max(left, Math.min(right, x)), Math.max(top, Math.min(bottom, y))];
      group.prepend(add(group, "path", { d: `M${x},${y}L${end}`, class: "leader" }));
    }
    write(group, room.box, name);
  }

  function show(frame) {
    shown = frame;
    if (!links) return;
    gauges.forEach((gauge, k) => {
      const filled = 20 * Math.max(0, Math.min(1, frame.middle[k] / (replay.capacities[k] || top)));
      gauge.setAttribute("y", 10 - filled);
      gauge.setAttribute("height", filled);
      crosses[k].setAttribute("visibility", frame.off?.includes(k) ? "visible" : "hidden");
    });
    links.replaceChildren();
    sources.forEach((source, pair) => {
      const served = frame.served[pair];
      const relay = relays[served];
      const style = relay
        ? { ...standsFor(served), stroke: colourOf(served) }
        : served === "outage"
          ? { stroke: OUTAGE, "stroke-dasharray": "9 6", class: "outage" }
          : { stroke: "#5b6773", "stroke-dasharray": "2 5" };
      const path = [source, relay, destinations[pair]].filter(Boolean).map(place);
      add(links, "polyline", { points: path.join(" "), "stroke-width": 2.5, ...style });
      const result = frame.delivered[pair] ? "delivered" : "lost";
      results[pair]?.replaceChildren(result);
      results[pair]?.setAttribute("class", `result ${result}`);
      // In a crowd there is no room for the word, so the destination itself tells too.
      const [x, y] = path.at(-1);
      if (result === "lost") add(links, "circle", { cx: x, cy: y, r: 11, stroke: OUTAGE, "stroke-width": 2 });
    });
  }

  onWidth(svg, layOut);
  return show;
}
