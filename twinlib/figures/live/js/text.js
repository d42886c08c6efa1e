// Numbers and elements. Text is only ever set as text, never as markup.

/**
 * @param {number} value
 * @param {number} digits
 */
export function written(value, digits, signed = false) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value).toFixed(digits);
  return (Number(size) === 0 ? "" : value < 0 ? "−" : signed ? "+" : "") + size;
}

/**
 * So many significant figures, with a power of ten if the number is very large or very small.
 * @param {number} value
 * @param {number} figures
 */
export function significant(value, figures) {
  const [lead, power] = value
    .toExponential(figures - 1)
    .split("e")
    .map(Number);
  if (!(power < -3 || power > 5))
    return written(lead * 10 ** power, Math.max(figures - 1 - power, 0));
  const raised = [...`${power}`].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(sign)] ?? "⁻").join("");
  return `${written(lead, figures - 1)} × 10${raised}`;
}

/**
 * A number as a reader might type it, or NaN.
 * @param {string} text
 */
export function parsed(text) {
  const plain = text.trim().replace("−", "-");
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function made(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/**
 * @param {string} text
 * @param {() => void} action
 * @param {Record<string, string>} attributes
 */
export function button(text, action, attributes = {}) {
  const element = made("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", action);
  return element;
}

/**
 * Change an element's text only if it differs, which spares the layout and the screen reader.
 * @param {Element} element
 * @param {string} text
 */
export function say(element, text) {
  // Keeping the text node also spares any script of the page that watches for new nodes.
  const node = element.firstChild ?? element.appendChild(new Text());
  if (node.nodeValue !== text) node.nodeValue = text;
}

export const stillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;
