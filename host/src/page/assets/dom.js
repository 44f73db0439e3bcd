// Makes elements. Every string becomes a text node, so nothing that is shown can turn into markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Partial<HTMLElementTagNameMap[Tag]>} properties A string is the class.
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, properties, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, typeof properties === "string" ? { className: properties } : properties);
  return fill(element, children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const fragment = document.createDocumentFragment();
  /** @param {Child} child */
  const add = (child) => {
    if (Array.isArray(child)) child.forEach(add);
    else if (child instanceof Node) fragment.append(child);
    else if (child || child === 0) fragment.append(String(child));
  };
  add(children);
  parent.replaceChildren(fragment);
  return parent;
}

/** @type {WeakMap<Element, string>} */
const drawnFrom = new WeakMap();

/**
 * Fills an element unless it already shows this state, so that focus and selected text stay.
 * @param {Element} parent
 * @param {unknown} state
 * @param {() => Child} make
 */
export function refill(parent, state, make) {
  const key = JSON.stringify(state);
  if (drawnFrom.get(parent) !== key) fill(parent, make());
  drawnFrom.set(parent, key);
}

export const painter = { paint() {}, isDue: false };

/** Draws the page again before the next frame. */
export function redraw() {
  if (painter.isDue) return;
  painter.isDue = true;
  requestAnimationFrame(() => {
    painter.isDue = false;
    painter.paint();
  });
}

/** @param {string} label @param {() => void} onclick */
export function button(label, onclick) {
  return h("button", { type: "button", onclick }, label);
}

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => void} change */
export function checkbox(label, checked, change) {
  const box = h("input", { type: "checkbox", checked, onchange: () => change(box.checked) });
  return h("label", "check", box, label);
}

/** @param {HTMLSelectElement} select @param {string[][]} choices Values and their labels. */
export function offer(select, choices) {
  const { value } = select;
  refill(select, choices, () => choices.map(([value, label]) => h("option", { value }, label)));
  if (choices.some(([own]) => own === value)) select.value = value;
}

/** @param {string} title @param {Child[]} children */
export function section(title, ...children) {
  return h("section", "", h("h3", "", title), children);
}

/** @param {string} title @param {Child[]} children */
export function empty(title, ...children) {
  return h("div", "empty", h("h2", "", title), children);
}

export const toast = h("div", { className: "toast", role: "status" });
let toastTimer = 0;

/** @param {string} text */
export function say(text, isFault = false) {
  fill(toast, h("p", isFault ? "bad" : "", text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(toast), isFault ? 12_000 : 5_000);
}

/** @param {string} text @param {string} label */
export function copyable(text, label) {
  const block = h("pre", "", text);
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(`${text}\n`);
      say("Copied.");
    } catch {
      // A report that is served over plain HTTP has no clipboard.
      getSelection()?.selectAllChildren(block);
      say("It is selected. Copy it with your keyboard.");
    }
  };
  return h("div", "copyable", block, button(label, copy));
}

const numbers = new Intl.NumberFormat("en");

/** @param {number} count */
export function numeral(count) {
  return numbers.format(count);
}

/** @param {number} count @param {string} noun */
export function plural(count, noun) {
  return `${numeral(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} microseconds */
export function duration(microseconds) {
  const ms = microseconds / 1000;
  if (ms >= 1000) return `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s`;
  return `${ms.toFixed(ms < 10 ? 2 : ms < 100 ? 1 : 0)} ms`;
}
