// Numbers as text. A value that is not known is shown as a dash.

export const toDb = (linear) => 10 * Math.log10(linear);
export const fromDb = (decibels) => 10 ** (decibels / 10);

export const fixed = (value, digits = 1) =>
  Number.isFinite(value) ? value.toFixed(digits).replace("-", "−") : "–";

/** With commas between the thousands. */
export const grouped = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const count = (n, noun) => `${grouped(n)} ${noun}${n === 1 ? "" : "s"}`;

/** A setting's value, with no digits added or lost. */
export const exact = (value) => String(Number(value.toPrecision(6))).replace("-", "−");

export function percent(share, digits = 0) {
  if (!Number.isFinite(share)) return "–";
  const least = 10 ** -digits;
  return share > 0 && 100 * share < least ? `<${least}%` : `${fixed(100 * share, digits)}%`;
}

/** "a, b and c", or "a, b, c and 5 more". */
export function listed(items, most = 4) {
  const shown =
    items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return new Intl.ListFormat("en-GB").format(shown.map(String));
}

export const mean = (items, field) => sum(items, (item) => item[field]) / items.length;

export const sum = (items, valueOf) => items.reduce((total, item) => total + valueOf(item), 0);
