// Figures and states in plain words.  The results are only ever shown as text, never as markup.

const figure = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const ratio = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function time(moment) {
  return new Date(moment).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "long" });
}

// An end of a span of so many milliseconds.
export function end(moment, span) {
  return new Date(moment).toLocaleString(undefined, span < 86400000 ? { timeStyle: "medium" } : { dateStyle: "medium" });
}

export function heading(monitor, at, clock) {
  if (at) {
    return `Regions at ${time(at)}`;
  }
  return monitor?.clock === "event" && clock ? `Regions at the newest row, ${time(clock)}` : "Regions now";
}

function duration(seconds) {
  const [length, unit] = [[86400, "day"], [3600, "hour"], [60, "minute"]]
    .find(([each]) => seconds >= each && seconds % each === 0) ?? [1, "second"];
  return seconds === length ? unit : counted(seconds / length, unit);
}

export function region(found, monitor) {
  const usual = found.past_weight * monitor.window_seconds / monitor.past_seconds;
  const weight = found.current_weight === found.current_count ? "" : ` weighing ${figure.format(found.current_weight)}`;
  const rise = usual === 0 ? "none before" : `${ratio.format(found.current_weight / usual)} times the usual`;
  return `${counted(found.current_count, "row")}${weight}, ${rise}`;
}

const wrapped = (longitude) => longitude - 360 * Math.round(longitude / 360);

// The label of a line of the grid.  "sides" are the letters for above and below 0, or none on a plane.
export function line(value, sides) {
  const exact = Number((sides ? wrapped(value) : value).toPrecision(12));
  return sides ? `${Math.abs(exact)}°${exact % 180 === 0 ? "" : sides[Number(exact < 0)]}` : String(exact);
}

export function place(found, monitor) {
  const digits = Math.min(Math.max(Math.ceil(1 - Math.log10(found.north - found.south)), 0), 9);
  const x = (found.west + found.east) / 2;
  const y = (found.south + found.north) / 2;
  const east = wrapped(x);
  const where = monitor.on_earth
    ? `${Math.abs(y).toFixed(digits)}° ${y < 0 ? "S" : "N"}, ${Math.abs(east).toFixed(digits)}° ${east < 0 ? "W" : "E"}`
    : `x ${x.toFixed(digits)}, y ${y.toFixed(digits)}`;
  return `${where} · score ${figure.format(found.score)}`;
}

export function burst(found) {
  const span = found.ended_at ? `Burst from ${time(found.started_at)} to ${time(found.ended_at)}`
    : `Open burst since ${time(found.started_at)}`;
  return `${span}, peak score ${figure.format(found.peak_score)}`;
}

export function history(bursts) {
  const open = bursts.filter((each) => !each.ended_at).length;
  return bursts.length === 0 ? "No bursts recorded" : counted(bursts.length, "burst") + (open ? `, ${open} open` : "");
}

export function state(monitor) {
  const settings = `Boxes of ${monitor.size}, over the last ${duration(monitor.window_seconds)}.`;
  if (monitor.state === "live") {
    return `Live, with ${counted(monitor.rows_held, "row")} in memory. ${settings}`;
  }
  return `${monitor.state === "loading" ? "Loading" : `Read from its table: ${monitor.reason}`}. ${settings}`;
}

export function skipped(monitor) {
  const reasons = Object.entries(monitor.skipped ?? {})
    .map(([reason, count]) => `${count.toLocaleString("en")} ${reason.replaceAll("_", " ")}`);
  return reasons.length > 0 ? `Rows skipped: ${reasons.join(", ")}.` : "";
}

export function whyEmpty(monitor, { isPast, hasRows }) {
  const present = monitor.clock === "event" ? "the newest row" : "now";
  const span = `the ${duration(monitor.window_seconds)} up to ${isPast ? "this moment" : present}`;
  if (hasRows && monitor.score_kind === "surprise") {
    return `Nothing stands out: in ${span}, no place has more than ${monitor.tolerance} times its usual rate.`;
  }
  return `No usable rows${monitor.has_keys ? " with this key" : ""} in ${span}. ${skipped(monitor)}`.trim();
}
