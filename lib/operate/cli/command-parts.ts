import { InvalidArgumentError, Option } from "commander";

type Action = (...args: never[]) => unknown;

/** A command's module is loaded only when it runs: CDK alone takes seconds. */
export function lazily<K extends string = "default">(
  load: () => Promise<Record<NoInfer<K>, Action>>,
  name = "default" as K,
): (...args: unknown[]) => Promise<void> {
  return async (...args) => {
    await (await load())[name](...(args as never[]));
  };
}

export const json = (): Option => new Option("--json", "print one JSON document");

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("Use a port from 0 to 65535.");
  return Number(text);
}

export const port = (): Option =>
  new Option(
    "--port <n>",
    "the dashboard's port on 127.0.0.1; 0 takes any free one (default: 4646, or any free one)",
  ).argParser(parsePort);

export const servePort = (): Option =>
  new Option(
    "--serve-port <n>",
    "with --serve, the app's port on 127.0.0.1; 0 takes any free one (default: 8000)",
  ).argParser(parsePort);

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError("Use a whole number from 1 to 999999.");
  return Number(text);
}

const USE_ISO = "Use an ISO time, such as 2027-01-01T09:00:00Z";
const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A time with no offset is UTC, as schedules are, and not this machine's. */
export function parseTime(text: string): number {
  return timeOrRefuse(text, `${USE_ISO}.`);
}

/** An ISO time, or how long ago: 30m, 2h, 7d. */
export function parseMoment(text: string): number {
  const [, count, unit] = /^(\d{1,4})([smhd])$/.exec(text) ?? [];
  if (unit) return Date.now() - Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS];
  return timeOrRefuse(text, `${USE_ISO}, or a time ago, such as 30m, 2h or 7d.`);
}

function timeOrRefuse(text: string, fix: string): number {
  const [, date, clock = "00:00", offset = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text) ?? [];
  const time = Date.parse(`${date}T${clock}${offset}`);
  // Date.parse turns 30 February into March.
  if (!(time >= 0) || !new Date(`${date}T00:00Z`).toISOString().startsWith(date ?? "")) {
    throw new InvalidArgumentError(fix);
  }
  return time;
}
