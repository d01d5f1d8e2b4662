// Helpers that build the page. Strings always become text nodes, so no name can turn into markup.

const HUES = 10;

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter(Boolean));
  return element;
}

/** Leaves unchanged text alone, so that a screen reader does not announce it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Shows a message, or hides its element when there is none. */
export function setNotice(element, text) {
  setText(element, text ?? "");
  element.hidden = !text;
}

/** Leaves unchanged options alone, so that a list which is open stays open. */
export function setOptions(select, options, selected) {
  const same = (option, i) => option.value === select.options[i].value;
  if (options.length !== select.length || !options.every(same)) {
    select.replaceChildren(
      ...options.map(({ value, label, title = "" }) =>
        html("option", { value, title }, label ?? value),
      ),
    );
  }
  if (select.value !== selected) select.value = selected;
}

export const hueClass = (subchannel) => `hue-${subchannel % HUES}`;

export const badge = (subchannel) =>
  html("span", { class: `badge ${hueClass(subchannel)}` }, String(subchannel));

/** Shares of one whole, side by side. Each part is `{ share, ...attributes }`. */
export function stackedBar(parts, gapPercent = 0) {
  let start = 0;
  const rectangles = parts.map(({ share, ...attributes }) => {
    const x = `${100 * start}%`;
    start += share;
    const width = `${Math.max(100 * share - gapPercent, 0.6)}%`;
    return svg("rect", { x, width, height: "100%", ...attributes });
  });
  return svg("svg", { "aria-hidden": true }, rectangles);
}
