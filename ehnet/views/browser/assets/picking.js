// The relay that is picked out everywhere: the one pointed at, or else the one that a click or a tap has kept.

let [pointed, kept, picked] = [null, null, null];
let byTouch = false;
const pickListeners = [];
const onPicked = (listener) => pickListeners.push(listener);

// The attributes of any element that stands for a relay.
function standsFor(k) {
  const classes = [isIdle(k) && "idle", k === picked && "picked"].filter(Boolean);
  return { "data-relay": k, class: classes.join(" "), style: `--colour: ${colourOf(k)}` };
}

const focusable = (k) => ({ ...standsFor(k), tabindex: 0, role: "img", "aria-label": relays[k].name });

function relayAt(element) {
  const k = element?.closest?.("[data-relay]")?.dataset.relay;
  return k === undefined ? null : Number(k);
}

function pick(point, keep = kept) {
  if (point === pointed && keep === kept) return;
  [pointed, kept, picked] = [point, keep, point ?? keep];
  document.body.classList.toggle("picking", picked !== null);
  for (const element of document.querySelectorAll("[data-relay]")) element.classList.toggle("picked", relayAt(element) === picked);
  for (const listener of pickListeners) listener(picked);
}

// A finger does not hover, and a click also gives the focus: neither may count as pointing, or it would never end.
document.addEventListener("pointermove", (event) => event.pointerType === "touch" || pick(relayAt(event.target)));
document.addEventListener("pointerdown", (event) => (byTouch = event.pointerType === "touch"));
document.documentElement.addEventListener("pointerleave", () => pick(null));
document.addEventListener("focusin", (event) => event.target.matches(":focus-visible") && pick(relayAt(event.target)));
document.addEventListener("focusout", (event) => relayAt(event.target) === null || pick(null));
document.addEventListener("keydown", (event) => event.key === "Escape" && pick(null, null));

// It listens on the way down, since a click on an event takes that row out of the page.
document.addEventListener(
  "click",
  ({ target }) => {
    const k = relayAt(target);
    if (target.closest(".seeks")) {
      if (byTouch && k !== null) pick(null, k);
    } else if (k !== null || !target.closest("nav, input, select")) {
      pick(byTouch ? null : pointed, k === kept ? null : k);
    }
  },
  { capture: true },
);
