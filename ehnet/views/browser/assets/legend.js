// A button for each relay, with those that forward apart from those that do not.

function makeLegend() {
  const groups = { "Relays that forward": forwarding, "Relays that never forward": [...relays.keys()].filter(isIdle) };
  byId("legend").hidden = !relays.length;
  for (const [title, members] of Object.entries(groups)) {
    if (!members.length) continue;
    const group = add(byId("legend"), "div");
    add(group, "span", {}, title);
    for (const k of members) {
      const button = add(group, "button", { ...standsFor(k), "aria-pressed": false }, shortened(relays[k].name, 200));
      onPicked(() => button.setAttribute("aria-pressed", k === kept));
    }
  }
}
