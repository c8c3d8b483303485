// Elements, numbers and measures of text, for every part of the page.

function si(value, unit, digits = 4) {
  const power = value ? Math.max(-4, Math.min(2, Math.floor(Math.log10(Math.abs(value) * 1.00005) / 3))) : 0;
  return `${Number((value / 1000 ** power).toPrecision(digits))} ${["p", "n", "µ", "m", "", "k", "M"][power + 4]}${unit}`;
}

// Text only ever enters the page as textContent, so a name is never read as markup.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const percent = (ratio) => `${Number((100 * ratio).toPrecision(3))}%`;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px system-ui, sans-serif";
const widthOf = (text) => ruler.measureText(text).width;

function shortened(text, width) {
  if (widthOf(text) <= width) return text;
  const letters = [...text].slice(0, 60);
  while (letters.length > 1 && widthOf(`${letters.join("")}…`) > width) letters.pop();
  return `${letters.join("")}…`;
}

// The least of 1, 2, 5, 10, 20 and so on that reaches a size.
const roundUp = (size) => [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(size))).find((step) => step >= size);

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

// Pictures are drawn in screen pixels and never scaled, so their text is as large on a phone as anywhere.
// A notebook may hold the page hidden, with no width, until later.
function onWidth(element, draw) {
  let drawn;
  const check = () => {
    if (element.clientWidth && element.clientWidth !== drawn) draw((drawn = element.clientWidth));
  };
  addEventListener("resize", check);
  new ResizeObserver(() => requestAnimationFrame(check)).observe(element);
  check();
}
