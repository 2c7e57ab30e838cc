import { closest, distance } from "fastest-levenshtein";
import { DAY_MS, MINUTE_MS, ScheduleError } from "./calendar.ts";

const PLAIN_CITY_ZONE =
  /^(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)(\/[A-Z][a-z]+(_[A-Z][a-z]+)*)+$/;

const formatters = new Map<string, Intl.DateTimeFormat>();

function formatterFor(zone: string): Intl.DateTimeFormat {
  let formatter = formatters.get(zone);
  if (!formatter) {
    formatter = new Intl.DateTimeFormat("en-US", { timeZone: zone, timeZoneName: "longOffset" });
    formatters.set(zone, formatter);
  }
  return formatter;
}

/** Checks an IANA zone name and returns it in a spelling that Scheduler, which minds case, also knows. */
export function resolveZone(name: string): string {
  if (/^(etc\/)?(utc|gmt)$/i.test(name)) return "UTC";
  // Intl also takes offsets and abbreviations, and reads "BST" as Bangladesh. Only area/place names are safe.
  if (name.includes("/")) {
    try {
      const canonical = formatterFor(name).resolvedOptions().timeZone;
      // Intl's canonical names can be outdated ones (Asia/Calcutta), so a well-formed name is kept.
      return PLAIN_CITY_ZONE.test(name) && canonical.toLowerCase() !== name.toLowerCase() ? name : canonical;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }
  const likely = closest(name, Intl.supportedValuesOf("timeZone"));
  const fix =
    distance(name, likely) <= 3 ? `Did you mean "${likely}"?` : `Use an IANA name such as "Europe/Berlin", or "UTC".`;
  const cause = /^[A-Z]{2,5}$/.test(name) ? "is an abbreviation, which can mean several zones" : "is unknown";
  throw new ScheduleError(`the time zone ${JSON.stringify(name)} ${cause}. ${fix}`);
}

/** How far the zone's wall clock is ahead of UTC at an instant, in milliseconds. */
export function offsetAt(zone: string, instant: number): number {
  if (zone === "UTC") return 0;
  const [, sign, hours, minutes] = /GMT([+-])(\d\d):(\d\d)/.exec(formatterFor(zone).format(instant)) ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS : 0;
}

/**
 * Returns a function from the wall-clock times of one day (written as if they were UTC) to instants.
 * A time that the zone skips has no instant; one that it repeats gets the first.
 */
export function instantsOfDay(zone: string, midnight: number): (wallTime: number) => number | undefined {
  const before = offsetAt(zone, midnight - DAY_MS);
  const after = offsetAt(zone, midnight + 2 * DAY_MS);
  if (before === after) return (wallTime) => wallTime - before;

  let early = midnight - DAY_MS;
  let change = midnight + 2 * DAY_MS;
  while (change - early > MINUTE_MS) {
    const middle = early + Math.floor((change - early) / MINUTE_MS / 2) * MINUTE_MS;
    if (offsetAt(zone, middle) === before) early = middle;
    else change = middle;
  }
  return (wallTime) => {
    if (wallTime - before < change) return wallTime - before;
    return wallTime - after >= change ? wallTime - after : undefined;
  };
}
