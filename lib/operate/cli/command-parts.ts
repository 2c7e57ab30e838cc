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

/** A time with no offset is UTC, as schedules are, and not this machine's. */
export function parseTime(text: string): number {
  const [, date, clock = "00:00", offset = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text) ?? [];
  const time = Date.parse(`${date}T${clock}${offset}`);
  // Date.parse turns 30 February into March.
  if (!(time >= 0) || !new Date(`${date}T00:00Z`).toISOString().startsWith(date ?? "")) {
    throw new InvalidArgumentError("Use an ISO time, such as 2027-01-01T09:00:00Z.");
  }
  return time;
}
