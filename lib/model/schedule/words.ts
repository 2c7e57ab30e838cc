import { plural } from "../messages/text.ts";
import { evenStep, isEveryDay, stretches, type Calendar, type DayRule, type TimeGrid } from "./calendar.ts";

const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");
const NTH = ["first", "second", "third", "fourth", "fifth"];
const MOST_LISTED_TIMES = 6;

/** A calendar in plain English, without its zone: `at 02:30 on Monday to Friday`. */
export function describeCalendar(calendar: Calendar): string {
  const { interval, window } = calendar;
  if (interval) return `${span(interval)} after the last run ends`;
  if (window && window.first !== window.last) {
    const allDay = window.first === 0 && window.last + window.step === 24 * 60;
    const ends = [window.first, window.last].map((time) => clock(Math.floor(time / 60), time % 60));
    return `every ${span(window.step).replace(/^1 /, "")}${allDay ? "" : ` from ${ends.join(" to ")}`}`;
  }
  const times = calendar.times.map(describeTimes).join(", and ");
  const months = calendar.months.length < 12 ? spans(calendar.months, (month) => MONTHS[month - 1] ?? "") : undefined;
  if (calendar.days.some(isEveryDay)) {
    const daily = times.startsWith("at ") ? `${times} every day` : times;
    return months ? `${daily} in ${months}` : daily;
  }
  return `${times} ${calendar.days.map((rule) => `on ${describeDays(rule, months)}`).join(" and ")}`;
}

function describeTimes({ hours, minutes }: TimeGrid): string {
  if (hours.length * minutes.length <= MOST_LISTED_TIMES && !(minutes.length === 1 && cycle(hours, 24))) {
    return `at ${list(hours.flatMap((hour) => minutes.map((minute) => clock(hour, minute))))}`;
  }
  const firstMinute = minutes[0] ?? 0;
  const lastMinute = minutes.at(-1) ?? 0;
  const minuteStep = cycle(minutes, 60);
  if (minuteStep) {
    const pace = minuteStep === 1 ? "every minute" : `every ${minuteStep} minutes`;
    if (hours.length === 24) return pace;
    const windows = stretches(hours).map(({ first, last }) => `from ${clock(first, 0)} to ${clock(last, lastMinute)}`);
    return `${pace} ${list(windows)}`;
  }
  const past = `${minutes.length === 1 ? "minute" : "minutes"} ${spans(minutes, String)}`;
  const hourStep = cycle(hours, 24);
  if (hourStep) {
    const pace = hourStep === 1 ? "every hour" : `every ${hourStep} hours`;
    return minutes.length === 1 && firstMinute === 0 ? pace : `${pace} at ${past}`;
  }
  if (minutes.length === 1 && stretches(hours).length === 1) {
    return `every hour from ${clock(hours[0] ?? 0, firstMinute)} to ${clock(hours.at(-1) ?? 0, firstMinute)}`;
  }
  return `at ${past} of ${hours.length === 1 ? "hour" : "hours"} ${spans(hours, String)}`;
}

/** The step of values that start at 0 and stay evenly spaced across the wrap, which a step of 7 minutes does not. */
function cycle(values: readonly number[], size: number): number | undefined {
  if (size === 60 && values.length === 2 && values[0] === 0 && values[1] === 30) return 30;
  const step = evenStep(values, size);
  return step !== undefined && values.length * step === size && values[0] === 0 ? step : undefined;
}

function describeDays(rule: DayRule, months: string | undefined): string {
  const ofMonth = `of ${months ?? "the month"}`;
  switch (rule.kind) {
    case "dates":
      return `the ${spans(rule.dates, ordinal)} ${ofMonth}`;
    case "nearestWeekday":
      return `the weekday nearest the ${ordinal(rule.date)} ${ofMonth}`;
    case "fromEnd": {
      if (rule.offset === 0) return `the last ${rule.nearestWeekday ? "weekday" : "day"} ${ofMonth}`;
      const day = `the ${ordinal(rule.offset + 1)}-to-last day ${ofMonth}`;
      return rule.nearestWeekday ? `the weekday nearest ${day}` : day;
    }
    case "weekdays": {
      const weekend = rule.weekdays.join() === "0,6";
      const days = weekend ? "Saturday and Sunday" : spans(rule.weekdays, (weekday) => WEEKDAYS[weekday] ?? "");
      return months ? `${days} in ${months}` : days;
    }
    case "nthWeekday":
      return `the ${rule.nth === "last" ? "last" : NTH[rule.nth - 1]} ${WEEKDAYS[rule.weekday]} ${ofMonth}`;
  }
}

function spans(values: readonly number[], name: (value: number) => string): string {
  return list(
    stretches(values).flatMap(({ first, last }) => {
      if (last - first >= 2) return `${name(first)} to ${name(last)}`;
      return first === last ? name(first) : [name(first), name(last)];
    }),
  );
}

function list(items: readonly string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

function span(minutes: number): string {
  return minutes % 60 === 0 ? plural(minutes / 60, "hour") : plural(minutes, "minute");
}

function clock(hour: number, minute: number): string {
  return `${String(hour).padStart(2, "0")}:${String(minute).padStart(2, "0")}`;
}

function ordinal(value: number): string {
  const teen = value >= 11 && value <= 13;
  return `${value}${(!teen && ["th", "st", "nd", "rd"][value % 10]) || "th"}`;
}
