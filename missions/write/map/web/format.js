// Format numbers and names for the page.

const LONGEST_LABEL = 24;

export function clock(time_s) {
  const seconds = Math.round(time_s);
  const [hour, minute] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  return `${hour ? `${hour}:${padded(minute)}` : minute}:${padded(seconds % 60)}`;
}

export function figure(number) {
  return (number + 0).toLocaleString("en", { maximumFractionDigits: 2 });
}

export function metres(length_m) {
  return length_m === null ? "unknown" : `${figure(Math.round(length_m))} m`;
}

export function kilometres(length_m) {
  return `${figure(length_m / 1000)} km`;
}

export function counted(number, noun) {
  return `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function shortened(name) {
  return name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
}

export function position([lon, lat]) {
  return `${lat.toFixed(6)}, ${lon.toFixed(6)}`;
}

/** Return about `wanted` round values from `low` to `high`. */
export function ticks(low, high, wanted) {
  const rough = (high - low) / Math.max(wanted, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}
