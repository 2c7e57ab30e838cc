import { EVERY_DAY, isEveryDay, ScheduleError, type Calendar, type DayRule } from "./calendar.ts";
import { DATE, fieldError, HOUR, MINUTE, MONTH, parseList, parseValue, WEEKDAY, type Reading } from "./cron-field.ts";
import { everFires } from "./days.ts";

const MACROS = new Map([
  ["@HOURLY", "0 * * * *"],
  ["@DAILY", "0 0 * * *"],
  ["@WEEKLY", "0 0 * * SUN"],
  ["@MONTHLY", "0 0 1 * *"],
  ["@YEARLY", "0 0 1 1 *"],
]);

type Fields = [minute: string, hour: string, date: string, month: string, weekday: string];

/** Reads a five-field cron expression or a macro such as `@daily`. */
export function parseCron(reading: Reading): Omit<Calendar, "timezone"> {
  const [minute, hour, date, month, weekday] = splitFields(reading.expression);
  const minutes = parseList(minute, MINUTE, reading);
  const hours = parseList(hour, HOUR, reading);
  const dateRules = isOpen(date) ? [] : [parseDate(date, reading)];
  const months = parseList(month, MONTH, reading);
  const rules = isOpen(weekday) ? dateRules : [...dateRules, parseWeekday(weekday, reading)];

  const days =
    rules.length === 0 || rules.some(isEveryDay) ? [EVERY_DAY] : rules.filter((rule) => everFires(rule, months));
  if (days.length === 0) {
    throw new ScheduleError(
      `the schedule ${JSON.stringify(reading.expression)} never fires: none of its months has such a day. ` +
        `Change the day or the month; L is the last day of any month.`,
    );
  }
  return { times: [{ hours, minutes }], days, months };
}

function splitFields(expression: string): Fields {
  const text = expression.trim().toUpperCase();
  const fields = (MACROS.get(text) ?? text).split(/\s+/).filter(Boolean);
  if (fields.length === 5) return fields as Fields;

  const subject = `the schedule ${JSON.stringify(expression)}`;
  if (text.startsWith("@")) {
    throw new ScheduleError(
      `${subject} is unknown. Use ${[...MACROS.keys()].join(", ").toLowerCase()} or five fields.`,
    );
  }
  const count = fields.length === 1 ? "1 field" : `${fields.length} fields`;
  const extra = fields.length > 5 ? " There are no seconds and no years: a job runs at most once a minute." : "";
  throw new ScheduleError(
    `${subject} has ${count}.${extra} Use five: minute, hour, day of the month, month and weekday, as in "30 2 * * MON".`,
  );
}

function isOpen(field: string): boolean {
  return field === "*" || field === "?";
}

function parseDate(text: string, reading: Reading): DayRule {
  const fromEnd = /^L(?:-(\d+))?(W)?$/.exec(text);
  if (fromEnd) {
    const offset = Number(fromEnd[1] ?? 0);
    if (offset > 30) throw fieldError(`day ${text}`, reading, "is out of range. Use L-1 to L-30.");
    return { kind: "fromEnd", offset, nearestWeekday: fromEnd[2] !== undefined };
  }
  const [, date] = /^(\d+)W$/.exec(text) ?? [];
  if (date !== undefined) return { kind: "nearestWeekday", date: parseValue(date, DATE, reading) };
  if (/(^|[\d,])[LW]/.test(text) && /[,\-/]/.test(text)) throw notAlone(text, "L and W", reading);
  return { kind: "dates", dates: parseList(text, DATE, reading) };
}

function parseWeekday(text: string, reading: Reading): DayRule {
  const field = WEEKDAY[reading.dialect];
  const fromSunday = (value: number): number => (value - field.min) % 7;
  if (text === "L") return { kind: "weekdays", weekdays: [6] };

  const [, day, nthText] = /^(\w+)(?:L|#(\d+))$/.exec(text) ?? [];
  if (day !== undefined) {
    const nth = nthText === undefined ? "last" : Number(nthText);
    if (nth !== "last" && (nth < 1 || nth > 5)) {
      throw fieldError(`weekday ${text}`, reading, "is out of range. Use #1 to #5, or L for the last one.");
    }
    return { kind: "nthWeekday", weekday: fromSunday(parseValue(day, field, reading)), nth };
  }
  if (/[L#]/.test(text) && /[,\-/]/.test(text)) throw notAlone(text, "L and #", reading);
  return { kind: "weekdays", weekdays: parseList(text, field, reading).map(fromSunday) };
}

function notAlone(text: string, marks: string, reading: Reading): ScheduleError {
  const problem = `is not valid: ${marks} cannot be part of a list or a range. Declare one job for each day.`;
  return fieldError(`day ${JSON.stringify(text)}`, reading, problem);
}
