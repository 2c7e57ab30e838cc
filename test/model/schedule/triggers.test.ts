import fc from "fast-check";
import { expect, test } from "vitest";
import { parseSchedule, ScheduleError, ticksAfter, toTriggers } from "../../../lib/model/schedule/index.ts";
import { firings, readExpression } from "../../support/scheduler-cron.ts";
import { size } from "../../support/sizes.ts";

const DAY = 864e5;
const int = (min, max) => fc.integer({ min, max });
const text = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part))).map((all) => all.join(""));

function field(min, max) {
  const value = int(min, max);
  const step = int(1, Math.min(max - min, 30));
  const item = fc.oneof(
    text(value),
    text(value, "-", value),
    text("*/", step),
    text(value, "/", step),
    text(value, "-", value, "/", step),
  );
  const scattered = fc.array(value, { minLength: 1, maxLength: max, size: "max" });
  return fc.oneof(
    fc.constant("*"),
    item,
    fc.array(item, { minLength: 2, maxLength: 3 }).map(String),
    scattered.map(String),
  );
}

const date = fc.oneof(
  { arbitrary: field(1, 31), weight: 4 },
  { arbitrary: fc.constant("*"), weight: 3 },
  fc.constantFrom("L", "LW", "1W", "30W", "31W"),
  text(int(1, 31), "W"),
  text("L-", int(1, 30), fc.constantFrom("", "W")),
);
const weekday = fc.oneof(
  field(1, 7),
  fc.constant("*"),
  fc.oneof(text(int(1, 7), "L"), text(int(1, 7), "#", int(1, 5))),
);
const schedule = text(
  field(0, 59),
  " ",
  field(0, 23),
  " ",
  date,
  " ",
  fc.oneof(fc.constant("*"), field(1, 12)),
  " ",
  weekday,
);
const zone = fc.constantFrom(
  "UTC",
  "America/New_York",
  "Europe/London",
  "Australia/Lord_Howe",
  "Asia/Kathmandu",
  "America/Havana",
);

function ticksBetween(calendar, from, to) {
  const ticks = [];
  for (const tick of ticksAfter(calendar, from)) {
    if (tick > to) break;
    ticks.push(tick);
  }
  return ticks;
}

function everFires({ firesOn }) {
  for (let day = 0; day < 29 * 366; day++) if (firesOn(new Date(Date.UTC(2027, 0, 1 + day)))) return true;
  return false;
}

const clock = text(int(0, 23), ":", int(0, 5), int(0, 9));
const some = (...words) => fc.subarray(words, { minLength: 1 }).map(String);
const days = some("mon", "tue", "wed", "thu", "fri", "sat", "sun");
const months = fc.oneof(fc.constantFrom("month", "quarter"), some("jan", "feb", "mar", "jun", "oct", "nov"));
const appEngineSchedule = fc.oneof(
  text("every ", int(1, 200), " minutes from ", clock, " to ", clock),
  text("every ", fc.constantFrom(1, 5, 9, 16, 45, 90, 480), " minutes synchronized"),
  text("every ", days, " of ", months, " ", clock),
  text(some("1st", "2nd", "third", "4th", "5th"), " ", days, " of ", months, " ", clock),
  text(some("1", "8", "15", "29", "30", "31"), " of ", months, " ", clock),
);

test.each([
  ["cron", schedule, size(8, 50, 300), 2],
  ["App Engine", appEngineSchedule, size(8, 25, 150), 4],
])(
  "%s triggers fire at every tick, and at no other time unless Scheduler cannot say the schedule",
  (_kind, schedules, numRuns, mostTriggers) => {
    let compared = 0;
    fc.assert(
      fc.property(
        schedules,
        fc.constantFrom("standard", "deno"),
        zone,
        int(0, 660),
        (source, dialect, timezone, day) => {
          let calendar;
          try {
            calendar = parseSchedule(source, { dialect, timezone });
          } catch (error) {
            if (error instanceof ScheduleError && /never fires/.test(error.message)) return;
            throw error;
          }
          const from = Date.UTC(2027, 0, 1) + day * DAY;
          const to = from + 70 * DAY;
          const triggers = toTriggers(calendar);
          expect(triggers.length).toBeLessThanOrEqual(mostTriggers);
          for (const { expression } of triggers) expect(everFires(readExpression(expression))).toBe(true);

          const fired = new Set(triggers.flatMap((trigger) => firings(trigger, from, to)));
          const ticks = ticksBetween(calendar, from, to);
          compared += ticks.length;
          expect(ticks.filter((tick) => !fired.delete(tick))).toEqual([]);

          if (/L-|LW/.test(source) || calendar.times.length * calendar.days.length > mostTriggers) return;
          // An expression sent in UTC also fires in the one hour that the zone repeats.
          const extra = [...fired];
          if (triggers[0].timezone === timezone) expect(extra).toEqual([]);
          else expect(Math.max(...extra) - Math.min(...extra)).toBeLessThan(36e5);
        },
      ),
      { seed: 20270101, numRuns },
    );
    expect(compared).toBeGreaterThan(size(1000, 15_000, 100_000));
  },
);

test.each([
  ["*/15 * * * *", "UTC", ["cron(0/15 * * * ? *) UTC"]],
  ["30 2 * * 1-5", "Europe/Berlin", ["cron(30 2 ? * 2-6 *) Europe/Berlin"]],
  ["0 7 1 * MON", "UTC", ["cron(0 7 1 * ? *) UTC", "cron(0 7 ? * 2 *) UTC"]],
  ["0 0 30 2 MON", "UTC", ["cron(0 0 ? 2 2 *) UTC"]],
  ["0 22-2 * * *", "UTC", ["cron(0 0-2,22-23 * * ? *) UTC"]],
  ["0 0 L-3 * *", "UTC", ["cron(0 0 25-28 * ? *) UTC"]],
  ["0 0 L-3 1,3 *", "UTC", ["cron(0 0 28 1,3 ? *) UTC"]],
  ["0 0 LW * *", "UTC", ["cron(0 0 26-31 * ? *) UTC"]],
  ["0 0 L-2W * *", "UTC", ["cron(0 0 25-30 * ? *) UTC"]],
  ["5 * * * *", "America/New_York", ["cron(5 * * * ? *) UTC"]],
  ["5 * * * *", "Asia/Kolkata", ["cron(5 * * * ? *) Asia/Kolkata"]],
])("%s in %s becomes %j", (source, timezone, expected) => {
  const triggers = toTriggers(parseSchedule(source, { timezone }));
  expect(triggers.map((trigger) => `${trigger.expression} ${trigger.timezone}`)).toEqual(expected);
});

test("the schedules that compress worst stay within 256 characters", () => {
  for (const gap of [0, 1, 2]) {
    const pairs = (min, max) => Array.from({ length: max - min + 1 }, (_, i) => min + i).filter((n) => n % 3 !== gap);
    const [{ expression }] = toTriggers(
      parseSchedule(`${pairs(0, 59)} ${pairs(0, 23)} ${pairs(1, 31)} ${pairs(1, 12)} *`),
    );
    expect(expression.length).toBeGreaterThan(230);
    expect(() => readExpression(expression)).not.toThrow();
  }
});

test.each([
  "cron(0 0 * * * *)",
  "cron(0 0 ? * 1/2 *)",
  "cron(0 0 L-3 * ? *)",
  "cron(0 22-2 * * ? *)",
  "cron(0 0 ? * 0 *)",
])("the judge refuses %s", (expression) => expect(() => readExpression(expression)).toThrow());
