// Amounts stay exact: they are the API's strings, or whole cents in a BigInt. Only drawings and
// the labels of axes use floats. Times are New York's.

export const cents = (amount) => BigInt(amount.replace(".", ""));

export function dollars(amount) {
  if (typeof amount === "bigint") {
    const digits = String(amount < 0n ? -amount : amount).padStart(3, "0");
    return dollars(`${amount < 0n ? "-" : ""}${digits.slice(0, -2)}.${digits.slice(-2)}`);
  }
  const [whole, part] = amount.replace("-", "").split(".");
  return `${amount[0] === "-" ? "−" : ""}$${whole.replace(/\B(?=(\d{3})+$)/g, ",")}.${part}`;
}

export function signed(amount) {
  const text = dollars(amount);
  return text[0] === "−" || text === "$0.00" ? text : `+${text}`;
}

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 2 });
export const roughly = (amount) => `$${compact.format(amount)}`;

export const percent = (used) => (used === null ? "no credit" : `${used.slice(0, -1)}%`);

export const count = (number, noun) =>
  `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;

export function words(name) {
  const spaced = name.replaceAll("_", " ");
  const text = spaced.replace(/\b(dam|ham|rt|tcc|ucap|icap|wtsc|rmr|dadrp|dsasp)\b/g, (short) =>
    short.toUpperCase(),
  );
  return text[0].toUpperCase() + text.slice(1);
}

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;

/** Write the hour in a position's name as the market does. The zone tells the two HB01 apart. */
export const positionName = (name) =>
  name.replace(/^(\w+ [\d-]{10})T(\d\d):00:00-0([45]):00/, (_, start, hour, offset) =>
    [start, `HB${hour}`, offset === "4" ? "EDT" : "EST"].join(" "),
  );

function writer(options) {
  const format = new Intl.DateTimeFormat("en-US", { timeZone: "America/New_York", ...options });
  return (time) => format.format(new Date(time));
}

const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const DATE = { month: "short", day: "numeric" };
export const clock = writer({ ...CLOCK, second: "2-digit" });
export const minute = writer({ ...DATE, ...CLOCK });
export const moment = writer({ ...DATE, ...CLOCK, second: "2-digit" });
export const fully = writer({
  year: "numeric",
  ...DATE,
  ...CLOCK,
  second: "2-digit",
  timeZoneName: "short",
});
export const weekday = writer({ weekday: "short", ...DATE, timeZone: "UTC" });

export function duration(seconds) {
  if (seconds < 120) return `${Math.max(Math.round(seconds), 0)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
