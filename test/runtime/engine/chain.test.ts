import { expect, test } from "vitest";
import { extendChain } from "../../../lib/runtime/engine/chain.ts";
import { JobRecorder } from "../../../lib/runtime/engine/job-recorder.ts";
import { withPause, withResume } from "../../../lib/runtime/engine/pause.ts";
import { emptyState } from "../../../lib/runtime/engine/state.ts";
import { jobOf, MINUTE, T0, testEngine } from "../../support/engine.ts";

const due = ({ booked }) => (booked.at(-1).delivery.scheduledTime - T0) / MINUTE;

test("the first run is one interval after deployment, and each next one interval after the last ended", async () => {
  const engine = testEngine("every 5 minutes");
  await engine.at(115.3, engine.sweep);
  expect(due(engine)).toBe(120);
  engine.runner.takesMs = 100_000;
  await engine.fireBooked();
  expect([engine.outcomes(), due(engine)]).toEqual([["120 ok"], 126]);
});

test("a redeploy does not reset the wait; an edit counts from the same start, and never runs for the past", async () => {
  const engine = testEngine("every 10080 minutes");
  await engine.at(0, engine.sweep);
  engine.job = jobOf("every 10080 minutes");
  await engine.at(5000, engine.sweep);
  expect([engine.booked.length, due(engine)]).toEqual([1, 10080]);
  engine.job = jobOf("every 100 hours");
  await engine.at(5001, engine.sweep);
  expect(due(engine)).toBe(6000);
  engine.job = jobOf("every 1 hours");
  await engine.at(5002.5, engine.sweep);
  expect(due(engine)).toBe(5003);
  await engine.at(6000, () => engine.tick(6000));
  expect(engine.outcomes()).toEqual([]);
});

test("the interval starts when the retries are over", async () => {
  const engine = testEngine("every 5 minutes", { backoffSchedule: [20 * MINUTE] });
  engine.runner.fails = true;
  await engine.at(0, engine.sweep);
  await engine.fireBooked();
  await engine.at(12, engine.sweep);
  await engine.fireBooked();
  expect([engine.outcomes(), due(engine)]).toEqual([["5 error", "5 error"], 30]);
});

test("a lost delivery is made again, and a tick that fell in a pause is not", async () => {
  const engine = testEngine("every 30 minutes");
  await engine.at(0, engine.sweep);
  await engine.at(35, engine.sweep);
  await engine.fireBooked();
  await engine.at(40, () => engine.change(withPause));
  await engine.fireBooked();
  await engine.at(100, () => engine.change((state) => withResume(state, engine.job, T0 + 100 * MINUTE)));
  await engine.at(103, engine.sweep);
  expect([engine.outcomes(), due(engine)]).toEqual([["30 ok"], 130]);
});

test.each([
  ["the limit comes last", { limit: 4, ageMs: 15_000 }, [10, 20, 40, 50]],
  ["the age comes last", { limit: 1, ageMs: 150_000 }, [10, 20, 40, 50, 50]],
  ["there is only a limit of 0", { limit: 0 }, []],
])("retries go on until both limits are reached: %s", async (_name, limits, seconds) => {
  const engine = testEngine("0 0 * * *");
  engine.job.retry = { minMs: 10_000, maxMs: 50_000, doublings: 3, ...limits };
  engine.runner.fails = true;
  await engine.at(0, () => engine.tick(0));
  while (engine.booked.length > 0) await engine.fireBooked();
  const starts = engine.records().map(({ startedAt }) => startedAt / 1000);
  expect(starts.slice(1).map((start, index) => start - starts[index])).toEqual(seconds);
});

test("whoever loses the race to set the next tick reads the clock again", async () => {
  const job = jobOf("every 5 minutes");
  let now = T0;
  const store: any = {
    // While this write was held up, another invocation ran a tick for ten minutes.
    writeState: async ({ version }) => version > 1 || ((now += 10 * MINUTE), false),
    readState: async () => ({ ...emptyState(job), version: 1, newestTick: T0 }),
  };
  const clock: any = { now: () => now };
  const recorder = new JobRecorder({ store, clock, report() {} }, emptyState(job));
  await extendChain(recorder, job, clock);
  expect(recorder.state.chain.dueAt).toBe(T0 + 15 * MINUTE);
});
