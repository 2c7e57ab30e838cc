import * as read from "./appengine-words.ts";
import {
  ascending,
  EVERY_DAY,
  isEveryDay,
  range,
  ScheduleError,
  type Calendar,
  type DayRule,
  type TimeGrid,
} from "./calendar.ts";
import { everFires } from "./days.ts";

const DAY_MINUTES = 24 * 60;
const MAX_COUNT = 99_999;
const EXAMPLES = `Write it like "every 5 minutes", "every 2 hours from 08:00 to 18:00", "every monday 09:00" or "1,15 of month 09:00".`;

type Parsed = Omit<Calendar, "timezone">;

/** A cron expression has no colon, no "of", and no word at its start. */
export function isAppEngineSchedule(text: string): boolean {
  return /^(every|[a-z]{3,}[ ,-]|\d+(st|nd|rd|th))|:|\bof\b/i.test(text);
}

/** Reads App Engine's schedule language. */
export function parseAppEngine(schedule: string): Parsed {
  const words = new Words(schedule);
  const every = words.accept("every");
  const count = every ? words.optional(read.number) : undefined;
  const parsed = count === undefined ? parseCustom(words, every) : parseInterval(words, count);
  words.end(count !== undefined);
  return parsed;
}

function parseInterval(words: Words, count: number): Parsed {
  const minutes = count * words.required(read.minutesPer, '"minutes" or "hours"');
  if (count < 1 || count > MAX_COUNT) throw words.error(`has the interval ${count}. Use 1 to ${MAX_COUNT}.`);
  const always = { days: [EVERY_DAY], months: range(1, 12) };
  let [from, to] = [0, DAY_MINUTES - 1];
  if (words.accept("synchronized")) {
    if (DAY_MINUTES % minutes !== 0)
      throw words.error(
        `is synchronized, so its interval must divide 24 hours. Use "from 00:00 to 23:59" to restart each day.`,
      );
  } else if (words.accept("from")) {
    from = words.required(read.timeOfDay, "a time from 00:00 to 23:59");
    words.required((word) => (word === "to" ? 0 : undefined), '"to"');
    to = words.required(read.timeOfDay, "a time from 00:00 to 23:59");
  } else {
    return { ...always, times: [], interval: minutes };
  }
  const steps = Math.floor(((to - from + DAY_MINUTES) % DAY_MINUTES) / minutes);
  const times = range(0, steps).map((step) => (from + step * minutes) % DAY_MINUTES);
  return { ...always, times: toGrids(times), window: { step: minutes, first: from, last: times.at(-1) ?? from } };
}

function parseCustom(words: Words, every: boolean): Parsed {
  const rules = parseDays(words, every);
  const months = words.accept("of") ? parseMonths(words) : range(1, 12);
  const time = words.atEnd ? 0 : words.required(read.timeOfDay, "a time from 00:00 to 23:59");
  const days = rules.some(isEveryDay) ? [EVERY_DAY] : rules.filter((rule) => everFires(rule, months));
  if (days.length === 0)
    throw words.error("never fires: none of its months has such a day. Change the day or the month.");
  return { times: toGrids([time]), days, months };
}

function parseDays(words: Words, every: boolean): DayRule[] {
  const weekdays = (): number[] => words.list(read.weekday, '"day" or a weekday');
  const dates = (values: number[]): DayRule[] => [
    { kind: "dates", dates: words.within(values, 31, "day of the month") },
  ];
  if (every) return [words.accept("day") ? EVERY_DAY : { kind: "weekdays", weekdays: weekdays() }];
  if (words.sees(read.number)) {
    const rule = dates(words.list(read.number, "a day of the month"));
    if (!words.sees((word) => (word === "of" ? 0 : undefined)))
      throw words.unexpected('"of month" or "of" and some months');
    return rule;
  }
  const ordinals = words.list(read.ordinal, '"every", a number, or an ordinal such as "1st"');
  if (words.accept("day")) return dates(ordinals);
  const chosen = weekdays();
  return words
    .within(ordinals, 5, "week of the month")
    .flatMap((nth) => chosen.map((weekday): DayRule => ({ kind: "nthWeekday", weekday, nth })));
}

function parseMonths(words: Words): number[] {
  if (words.accept("month")) return range(1, 12);
  if (!words.sees(read.ordinal))
    return words.accept("quarter")
      ? [1, 4, 7, 10]
      : words.list(read.month, '"month", "quarter" or the name of a month');
  const places = words.within(words.list(read.ordinal, "an ordinal"), 3, "month of the quarter");
  if (!["month", "of", "quarter"].every((word) => words.accept(word))) throw words.unexpected('"month of quarter"');
  return ascending([0, 3, 6, 9].flatMap((start) => places.map((place) => start + place)));
}

/** Groups the hours that have the same minutes. */
function toGrids(minutesOfDay: number[]): TimeGrid[] {
  const grids = new Map<string, { hours: number[]; minutes: number[] }>();
  for (const hour of ascending(minutesOfDay.map((time) => Math.floor(time / 60)))) {
    const minutes = ascending(minutesOfDay.filter((time) => Math.floor(time / 60) === hour).map((time) => time % 60));
    const grid = grids.get(minutes.join()) ?? { hours: [], minutes };
    grid.hours.push(hour);
    grids.set(minutes.join(), grid);
  }
  return [...grids.values()];
}

/** A schedule's words, and how far they have been read. */
class Words {
  private readonly rest: string[];

  constructor(private readonly schedule: string) {
    this.rest = read.splitWords(schedule);
  }

  get atEnd(): boolean {
    return this.rest.length === 0;
  }

  accept(word: string): boolean {
    return this.rest[0] === word && this.rest.shift() !== undefined;
  }

  sees(reader: read.WordReader): boolean {
    return reader(this.rest[0] ?? "") !== undefined;
  }

  optional(reader: read.WordReader): number | undefined {
    return this.sees(reader) ? reader(this.rest.shift() ?? "") : undefined;
  }

  required(reader: read.WordReader, expected: string): number {
    const value = this.optional(reader);
    if (value === undefined) throw this.unexpected(expected);
    return value;
  }

  list(reader: read.WordReader, expected: string): number[] {
    const values = [this.required(reader, expected)];
    while (this.accept(",")) values.push(this.required(reader, expected));
    return ascending(values);
  }

  within(values: number[], max: number, what: string): number[] {
    const wrong = values.find((value) => value < 1 || value > max);
    if (wrong !== undefined) throw this.error(`has ${wrong} as a ${what}. Use 1 to ${max}.`);
    return values;
  }

  end(isInterval: boolean): void {
    if (this.atEnd) return;
    if (
      isInterval &&
      (this.sees(read.weekday) || this.sees(read.timeOfDay) || ["of", "on", "day"].includes(this.rest[0] ?? ""))
    ) {
      throw this.error(
        "mixes an interval with days or a time. Use one kind of schedule, and one job for each time if need be.",
      );
    }
    throw this.unexpected("the end");
  }

  unexpected(expected: string): ScheduleError {
    return this.error(
      `has ${this.atEnd ? "nothing" : JSON.stringify(this.rest[0])} where ${expected} should be. ${EXAMPLES}`,
    );
  }

  error(problem: string): ScheduleError {
    return new ScheduleError(`the schedule ${JSON.stringify(this.schedule)} ${problem}`);
  }
}
