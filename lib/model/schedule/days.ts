import { ascending, range, type DayRule } from "./calendar.ts";

const SUNDAY = 0;
const SATURDAY = 6;

/** All that a day rule needs to know about a month. */
interface MonthShape {
  readonly length: number;
  readonly firstWeekday: number;
}

/** The dates that any of the rules picks in one month (1 to 12). */
export function dueDates(rules: readonly DayRule[], year: number, month: number): number[] {
  const shape = {
    length: new Date(Date.UTC(year, month, 0)).getUTCDate(),
    firstWeekday: new Date(Date.UTC(year, month - 1, 1)).getUTCDay(),
  };
  const [only] = rules;
  return only && rules.length === 1 ? pick(only, shape) : ascending(rules.flatMap((rule) => pick(rule, shape)));
}

/** Every date that the rule picks in those months in some year. */
export function possibleDates(rule: DayRule, months: readonly number[]): number[] {
  return ascending(shapesOf(months).flatMap((shape) => pick(rule, shape)));
}

export function everFires(rule: DayRule, months: readonly number[]): boolean {
  return shapesOf(months).some((shape) => pick(rule, shape).length > 0);
}

function shapesOf(months: readonly number[]): MonthShape[] {
  const lengths = ascending(
    months.flatMap((month) => (month === 2 ? [28, 29] : [4, 6, 9, 11].includes(month) ? 30 : 31)),
  );
  return lengths.flatMap((length) => range(0, 6).map((firstWeekday) => ({ length, firstWeekday })));
}

function pick(rule: DayRule, month: MonthShape): number[] {
  switch (rule.kind) {
    case "dates":
      return rule.dates.filter((date) => date <= month.length);
    case "nearestWeekday":
      return rule.date <= month.length ? [nearestWeekday(rule.date, month)] : [];
    case "fromEnd": {
      const date = month.length - rule.offset;
      if (date < 1) return [];
      return [rule.nearestWeekday ? nearestWeekday(date, month) : date];
    }
    case "weekdays":
      return range(1, month.length).filter((date) => rule.weekdays.includes(weekdayOf(date, month)));
    case "nthWeekday": {
      const dates = pick({ kind: "weekdays", weekdays: [rule.weekday] }, month);
      return rule.nth === "last" ? dates.slice(-1) : dates.slice(rule.nth - 1, rule.nth);
    }
  }
}

function weekdayOf(date: number, month: MonthShape): number {
  return (month.firstWeekday + date - 1) % 7;
}

/** Moves a weekend date to Friday or Monday, never out of its month. */
function nearestWeekday(date: number, month: MonthShape): number {
  const weekday = weekdayOf(date, month);
  if (weekday === SATURDAY) return date === 1 ? 3 : date - 1;
  if (weekday === SUNDAY) return date === month.length ? date - 2 : date + 1;
  return date;
}
