// Makes elements. Text enters the page here, and only ever as text.

const byId = (id) => document.getElementById(id);

const CIRCLE = "M-6.5 0a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0z";
const SHAPES = {
  // so that colour is not all that tells them apart
  withdrawn: "M-7-6h14l-7 13z",
  preempted: "M0-3l4-4 3 3-4 4 4 4-3 3-4-4-4 4-3-3 4-4-4-4 3-3z",
};

function addHtml(parent, tag, className = "", text = "") {
  const element = parent.appendChild(document.createElement(tag));
  if (className) element.className = className;
  element.textContent = text;
  return element;
}

function addSvg(parent, tag, attributes = {}) {
  const element = document.createElementNS(byId("picture").namespaceURI, tag);
  return set(parent.appendChild(element), attributes);
}

// Most frames change little, and the browser redraws whatever is touched.
function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
  return element;
}

function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function addBox(className, box) {
  const element = addHtml(byId("cards"), "section", className);
  const sides = { left: box.x, top: box.y, width: box.width, height: box.height };
  for (const [side, size] of Object.entries(sides)) element.style[side] = `${size}px`;
  return element;
}

function square({ x, y }, side) {
  return { x: x - side / 2, y: y - side / 2, width: side, height: side, rx: 3 };
}
