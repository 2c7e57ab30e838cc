import { expect, test } from "vitest";
import { calendarOf } from "../../../lib/model/manifest/manifest.ts";
import { scheduleMark } from "../../../lib/runtime/engine/event.ts";
import { nextTicks } from "../../../lib/model/schedule/index.ts";
import { firingCalendar } from "../../../lib/model/schedule/triggers.ts";
import { jobOf, MINUTE, T0, testEngine } from "../../support/engine.ts";

const DAY = 1440;
const alarmsOf = ({ events }) => events.flatMap(({ ticks = [] }) => ticks.map((tick) => (tick - T0) / MINUTE));

test("the newest missed tick is reported once and run once, and older ones stay skipped", async () => {
  const engine = testEngine("0 * * * *");
  const { at, sweep, tick, booked, fireBooked, outcomes } = engine;
  await at(-1, sweep);
  await at(132, sweep);
  await at(137, sweep);
  expect(booked.map(({ delivery }) => (delivery.scheduledTime - T0) / MINUTE)).toEqual([120, 120]);
  await fireBooked();
  await at(138, () => tick(120));
  await fireBooked();
  await at(142, sweep);
  expect([outcomes(), alarmsOf(engine), booked]).toEqual([["0 missed", "60 missed", "120 ok"], [0, 60, 120], []]);
});

test("a frequent job whose schedule has gone silent still gets its newest tick", async () => {
  const { at, sweep, fireBooked, outcomes } = testEngine("*/5 * * * *");
  await at(-1, sweep);
  await at(17, sweep);
  await fireBooked();
  expect(outcomes()).toEqual(["0 missed", "5 missed", "15 ok"]);
});

test("a new job and an edit replay nothing", async () => {
  const engine = testEngine("0 * * * *");
  await engine.at(30, engine.sweep);
  engine.job = jobOf("20 * * * *");
  await engine.at(35, engine.sweep);
  await engine.at(50, engine.sweep);
  expect([engine.booked, engine.events]).toEqual([[], []]);
});

test("maxDelay skips a late tick and a missed one as stale, but no retry and no manual run", async () => {
  const engine = testEngine("0 * * * *", { maxDelay: 300, backoffSchedule: [20 * MINUTE] });
  const { at, sweep, tick, outcomes, runner, fireBooked, send } = engine;
  await at(-1, sweep);
  await at(5.1, () => tick(0));
  await at(72, sweep);
  runner.fails = true;
  await at(125, () => tick(120));
  runner.fails = false;
  await fireBooked();
  await send({ kind: "manual", scheduledTime: T0 + 121 * MINUTE, requestId: "a" });
  expect([outcomes(), alarmsOf(engine)]).toEqual([["0 stale", "60 stale", "120 error", "120 ok", "121 ok"], [60]]);
});

/** Plays days on which Scheduler's zone data are `shift` minutes from ours. Returns the minutes of each day's runs. */
async function withShift(schedule, shift, days, lose?) {
  const engine = testEngine(schedule, { timezone: "Africa/Lagos" });
  const firing = nextTicks(firingCalendar(calendarOf(engine.job)), T0, Infinity, T0 + days * DAY * MINUTE);
  const fired = new Set(firing.map((time) => (time - T0) / MINUTE + shift));
  for (let minute = 0; minute < days * DAY; minute++) {
    const delivery = { kind: "tick", scheduledTime: T0 + minute * MINUTE, schedule: scheduleMark(engine.job) };
    if (fired.has(minute) && !lose?.(minute)) await engine.at(minute, () => engine.send(delivery));
    if (minute % 30 === 2) await engine.at(minute, engine.sweep);
    if (engine.booked.length > 0) await engine.fireBooked();
  }
  const runs = engine.records().filter(({ status }) => status === "ok");
  return { engine, alarms: alarmsOf(engine), runs: runs.map(({ scheduledTime }) => (scheduledTime - T0) / MINUTE) };
}

test.each([60, -60, 30])(
  "ticks that are %d minutes off run once, at Scheduler's time, with no alarm",
  async (shift) => {
    const shifted = (...minutes) => ({ runs: minutes.map((minute) => minute + shift), alarms: [] });
    expect(await withShift("0 9 * * *", shift, 2)).toMatchObject(shifted(480, DAY + 480));
    expect(await withShift("0 9-11 * * *", shift, 1)).toMatchObject(shifted(480, 540, 600));
    expect(await withShift("0 9 L-28 * *", shift, 4)).toMatchObject(shifted(2 * DAY + 480));
  },
);

test("times that were widened follow the shift once it has shown", async () => {
  const { runs, alarms } = await withShift("every 25 minutes from 09:00 to 14:00", -60, 1);
  expect([runs, alarms]).toEqual([Array.from({ length: 13 }, (_, index) => 420 + 25 * index), []]);
});

test("on the first day of a later shift, widened times lose their first hour with an alarm, and none runs twice", async () => {
  const { runs, alarms } = await withShift("every 25 minutes from 09:00 to 14:00", 60, 2);
  const due = Array.from({ length: 13 }, (_, index) => 480 + 25 * index);
  expect([runs, alarms]).toEqual([[...due.slice(3), ...due.map((minute) => DAY + minute + 60)], due.slice(0, 3)]);
});

test.each([0, 60, -60])("with a shift of %d, a tick that is really lost is still reported and run", async (shift) => {
  const { runs, alarms } = await withShift("0 9 * * *", shift, 2, (minute) => minute > DAY);
  expect([runs, alarms]).toEqual([[480 + shift, DAY + 480], [DAY + 480]]);
});

test("a tick of a schedule that has since been edited is dropped", async () => {
  const engine = testEngine("0 10 * * *", { timezone: "Africa/Lagos" });
  const schedule = scheduleMark(jobOf("0 9 * * *", { timezone: "Africa/Lagos" }));
  await engine.at(480, () => engine.send({ kind: "tick", scheduledTime: T0 + 480 * MINUTE, schedule }));
  expect(engine.events).toMatchObject([{ kind: "dropped", why: "not-on-schedule" }]);
});
