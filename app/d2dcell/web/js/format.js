// Numbers as text. A figure that is not known is a dash.

export const toDb = (linear) => 10 * Math.log10(linear);
export const fromDb = (decibels) => 10 ** (decibels / 10);

export const fixed = (value, digits = 1) =>
  Number.isFinite(value) ? value.toFixed(digits).replace("-", "−") : "–";

export const whole = (value) => value.toLocaleString("en");

export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

/** A figure that was set, not measured, with no digits added or lost. */
export const exact = (value) => String(Number(value.toPrecision(6))).replace("-", "−");

export function percent(share, digits = 0) {
  if (!Number.isFinite(share)) return "–";
  const least = 10 ** -digits;
  return share > 0 && 100 * share < least ? `<${least}%` : `${fixed(100 * share, digits)}%`;
}

export function listed(items, most = 4) {
  const shown =
    items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return new Intl.ListFormat("en-GB").format(shown.map(String));
}

export const mean = (items, field) => sum(items, (item) => item[field]) / items.length;

export const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
