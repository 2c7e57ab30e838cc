import { didYouMean } from "../messages/text.ts";
import { ScheduleError } from "./calendar.ts";

const KEYS = ["minute", "hour", "dayOfMonth", "month", "dayOfWeek"];
const PART_KEYS = ["exact", "start", "end", "every"];

/** Turns either form of a schedule into a cron expression. */
export function toExpression(schedule: unknown): string {
  if (typeof schedule === "string") return schedule.trim();
  if (!isRecord(schedule)) {
    const problem = schedule === undefined ? "is missing" : `${JSON.stringify(schedule)} is not a string or an object`;
    throw new ScheduleError(
      `the schedule ${problem}. Use a string such as "0 9 * * *" or an object such as { hour: 9 }.`,
    );
  }
  refuseUnknownKeys(schedule, KEYS, "the schedule");

  // Only fields finer than the finest one given are filled in.
  const filled = { ...schedule };
  if (filled.minute === undefined && KEYS.some((key) => schedule[key] !== undefined)) {
    filled.minute = 0;
    if (filled.hour === undefined) {
      filled.hour = 0;
      if (filled.dayOfMonth === undefined && filled.dayOfWeek === undefined) filled.dayOfMonth = 1;
    }
  }
  return KEYS.map((key) => toField(filled[key], key)).join(" ");
}

function toField(value: unknown, key: string): string {
  if (value === undefined) return "*";
  if (!isRecord(value)) return wholeNumber(value, key);
  refuseUnknownKeys(value, PART_KEYS, `the schedule's ${key}`);

  const [start, end, every] = ["start", "end", "every"].map((part) =>
    value[part] === undefined ? undefined : wholeNumber(value[part], `${key}.${part}`),
  );
  if (value.exact !== undefined) {
    const list: unknown[] = [value.exact].flat();
    if (list.length === 0 || (start ?? end ?? every) !== undefined) {
      throw new ScheduleError(
        `the schedule's ${key}.exact takes one or more numbers, and no start, end or every beside it.`,
      );
    }
    return list.map((item) => wholeNumber(item, `${key}.exact`)).join(",");
  }
  if (start !== undefined && end !== undefined) return `${start}-${end}${every === undefined ? "" : `/${every}`}`;
  if (start !== undefined) return `${start}/${every ?? 1}`;
  if (every !== undefined && end === undefined) return `*/${every}`;
  throw new ScheduleError(`the schedule's ${key} is incomplete. Give it exact, every, or start (which end needs).`);
}

function wholeNumber(value: unknown, path: string): string {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0) return String(value);
  const shown = typeof value === "number" ? String(value) : JSON.stringify(value);
  throw new ScheduleError(
    `the schedule's ${path} is ${shown}. Use a whole number from 0 up; a field also takes { exact } or { start, end, every }.`,
  );
}

function refuseUnknownKeys(object: Record<string, unknown>, known: string[], subject: string): void {
  const unknown = Object.keys(object).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new ScheduleError(
    `${subject} has the unknown key ${JSON.stringify(unknown)}.${didYouMean(unknown, known)} Use ${known.join(", ")}.`,
  );
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
