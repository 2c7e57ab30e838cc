import { expect, test } from "vitest";
import { withPause, withResume } from "../../../lib/runtime/engine/pause.ts";
import { MINUTE, T0, testEngine } from "../../support/engine.ts";

test("a pause drops ticks and ends waiting retries, raises no alarm, and resuming replays nothing", async () => {
  const { job, at, tick, sweep, change, outcomes, events, fireBooked, runner } = testEngine("*/10 * * * *", {
    backoffSchedule: [5 * MINUTE],
  });
  await at(-1, sweep);
  runner.fails = true;
  await at(0, () => tick(0));
  await at(1, () => change(withPause));
  await at(6, fireBooked);
  await at(10, () => tick(10));
  await at(45, sweep);

  runner.fails = false;
  await at(51, () => change((state) => withResume(state, job, T0 + 51 * MINUTE)));
  await at(52, () => tick(50));
  await at(60, () => tick(60));
  await at(70, () => tick(70));
  await at(79, sweep);
  expect(outcomes()).toEqual(["0 error", "0 paused", "60 ok", "70 ok"]);
  expect(events.filter(({ kind }) => kind === "missed")).toEqual([]);
});

test("a job that starts paused stays so when a later deploy does not ask for it", async () => {
  const engine = testEngine("* * * * *");
  engine.job.paused = true;
  await engine.at(0, engine.sweep);
  engine.job.paused = undefined;
  await engine.at(1, () => engine.tick(1));
  expect([engine.outcomes(), engine.events.at(-1).why]).toEqual([[], "paused"]);
});
