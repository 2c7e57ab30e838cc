// Scheduler, Lambda and DynamoDB on a virtual clock, with faults, around the real engine and the real store.
import { functionTimeoutSeconds } from "../../../../lib/model/limits/limits.ts";
import { scheduleMark } from "../../../../lib/runtime/engine/event.ts";
import { deliver } from "../../../../lib/runtime/engine/deliver.ts";
import { withPause, withResume } from "../../../../lib/runtime/engine/pause.ts";
import { emptyState } from "../../../../lib/runtime/engine/state.ts";
import { StateCursor } from "../../../../lib/runtime/engine/state-cursor.ts";
import { sweep } from "../../../../lib/runtime/engine/sweep.ts";
import { DynamoStore } from "../../../../lib/runtime/store/store.ts";
import { Ecs } from "./ecs.ts";
import { MemoryTable } from "./memory-table.ts";
import { MINUTE, randomScenario, SECOND, START } from "./scenario.ts";
import { randomFrom, VirtualTime } from "./virtual-time.ts";

export const CLOCK_ERROR = 5 * SECOND;
const NO_FAULTS = {};
const never = () => new Promise(() => {});

export class World {
  time = new VirtualTime(START - 4 * MINUTE);
  table = new MemoryTable();
  ecs = new Ecs(this);
  booked = new Set();
  /** What really happened, for the checker. */
  runs = [];
  emitted = [];
  links = new Set();
  backfilled = [];
  /** When each execution first took the lock. */
  claims = new Map();
  events = [];
  lockedWaits = [];
  faults = {};
  watchedFrom = Infinity;
  invocations = 0;
  random;
  scenario;
  /** A deploy reaches the function first, then its schedule, then the sweeper. */
  victim;

  constructor(seed) {
    this.random = randomFrom(seed);
    this.scenario = randomScenario(this.random);
    const { victim } = this.scenario;
    this.victim = { function: victim, schedule: victim, sweeper: victim };
    this.table.onState = (item) => {
      if (this.watchedFrom < Infinity && !item.data.S.includes('"lease"')) return;
      const state = this.table.parsed(item);
      const { attempt, startedAt } = state.lease ?? {};
      if (attempt && !this.claims.has(attempt.executionId)) this.claims.set(attempt.executionId, startedAt);
      if (state.job === "victim" && state.watch && this.watchedFrom === Infinity)
        this.watchedFrom = state.watch.settledUntil;
    };
  }

  async play() {
    const { time, random, scenario } = this;
    for (let minute = time.now; minute <= scenario.end; minute += MINUTE) time.at(minute, () => this.tick(minute));
    for (let count = 0; count < scenario.manualRuns; count++) {
      const scheduledTime = random.between(START, scenario.end);
      time.at(scheduledTime, () => this.send("victim", { kind: "manual", scheduledTime, requestId: `${count}` }));
    }
    if (scenario.deploy) {
      const { at, victim } = scenario.deploy;
      const order = victim ? ["function", "schedule", "sweeper"] : ["sweeper", "schedule", "function"];
      order.forEach((part, index) => time.at(at + index * 20 * SECOND, () => (this.victim[part] = victim)));
    }
    if (scenario.pause) {
      time.at(scenario.pause.from, () => this.operate(withPause));
      time.at(scenario.pause.to + 1, () => this.operate((state) => withResume(state, scenario.victim, time.now)));
    }
    time.at(START - 3 * MINUTE, () => this.sweepOnwards());
    await time.run();
    return this;
  }

  async operate(derive) {
    const cursor = new StateCursor(new DynamoStore(this.table as any, 30), emptyState(this.scenario.victim));
    await cursor.refresh();
    await cursor.change(derive);
  }

  tick(scheduledTime) {
    for (const job of [this.victim.schedule, this.scenario.bystander]) {
      if (!job?.isDue(scheduledTime)) continue;
      this.emitted.push({ job: job.name, scheduledTime });
      this.send(job.name, { kind: "tick", scheduledTime, schedule: job.zone && scheduleMark(job) });
      if (job.name === "victim" && this.random.chance(this.scenario.backfillRate)) this.backfill(scheduledTime);
    }
  }

  /** Asks for a tick at about the time that it comes by itself, or is sent for. */
  backfill(scheduledTime) {
    const { time, random } = this;
    this.backfilled.push(scheduledTime);
    time.at(scheduledTime + random.pick([10 * SECOND, 5 * MINUTE, 12 * MINUTE]), () =>
      this.arrive("victim", { kind: "manual", scheduledTime, requestId: "backfill", backfill: true }, 0),
    );
  }

  /** Sweeps go on after the last tick for as long as anything is open or under way. */
  sweepOnwards() {
    const { time, scenario } = this;
    const open = this.table
      .data("states")
      .some(
        (state) =>
          state.lease || state.retries.length || state.unrecorded.length || state.chain?.dueAt <= state.newestTick,
      );
    const busy = time.now < scenario.end + 30 * MINUTE || open || time.events.length > 0;
    if (!busy || time.now > scenario.end + 48 * 60 * MINUTE) return;
    // A sweeper without faults could not show that the bystander is safe from them, so it meets them all.
    this.invoke(4 * MINUTE, this.oddsFor("victim"), (services) => {
      const jobs = [this.victim.sweeper, scenario.bystander].filter(Boolean);
      return sweep(services, jobs, { expectTicks: time.now < scenario.end + 30 * MINUTE });
    });
    time.at(time.now + 5 * MINUTE, () => this.sweepOnwards());
  }

  oddsFor(name) {
    return name === "victim" && this.time.now <= this.scenario.end + 5 * MINUTE ? this.scenario.odds : NO_FAULTS;
  }

  strikes(odds, fault) {
    const struck = this.random.chance(odds[fault] ?? 0);
    if (struck) this.faults[fault] = (this.faults[fault] ?? 0) + 1;
    return struck;
  }

  get inOutage() {
    const { outage } = this.scenario;
    return outage && this.time.now >= outage.from && this.time.now < outage.to;
  }

  /** Scheduler: up to a minute late, and at least once, or by a fault not at all. */
  send(name, delivery) {
    const { random, time } = this;
    const odds = this.oddsFor(name);
    if (this.strikes(odds, "drop")) return;
    do {
      const delay = this.strikes(odds, "late") ? random.between(0, 25 * MINUTE) : random.between(0, 59 * SECOND);
      time.at(time.now + delay, () => this.arrive(name, delivery, 0));
    } while (this.strikes(odds, "duplicate"));
  }

  /** Lambda: an invocation that fails or dies is repeated after one minute, and again after two. */
  arrive(name, delivery, retries) {
    const { time, random, scenario } = this;
    if (this.inOutage && scenario.outage.holdsDeliveries) {
      return time.at(scenario.outage.to + random.between(0, 3 * MINUTE), () => this.arrive(name, delivery, retries));
    }
    const job = name === "victim" ? this.victim.function : scenario.bystander;
    if (!job) return;
    const again = () =>
      retries < 2 && time.at(time.now + (retries + 1) * MINUTE, () => this.arrive(name, delivery, retries + 1));
    const body = (engine, invocation) => deliver(engine, job, delivery, invocation);
    this.invoke(functionTimeoutSeconds(job.timeout) * SECOND, this.oddsFor(name), body, again);
  }

  /** Returns a function that kills it. Nothing ends a task at its deadline. */
  invoke(timeoutMs, odds, body, onFailure = () => {}, isTask = false) {
    const { time, random, table, ecs } = this;
    const owner = `invocation ${++this.invocations}`;
    const offset = random.pick([-CLOCK_ERROR, CLOCK_ERROR, random.between(-CLOCK_ERROR, CLOCK_ERROR)]);
    const deadline = time.now + timeoutMs;
    let dead = false;
    let frozen = false;
    let lastCallFailed = false;
    // A claim that lands after it was given up takes the lock unknown to its owner, and is later closed as lost.
    let strayWrite = false;
    let run;
    const die = () => {
      if (run?.end > time.now) Object.assign(run, { end: time.now, result: "killed" });
      if (!dead) onFailure();
      dead = true;
      return never();
    };
    const pass = async (ms) => {
      await time.sleep(ms);
      if (dead || (time.now > deadline && !frozen && !isTask) || this.strikes(odds, "death")) return die();
      if (!this.strikes(odds, "freeze")) return;
      // Against Lambda's promise, it may wake after its deadline and carry on.
      frozen = true;
      await time.sleep(random.between(0, timeoutMs + 10 * MINUTE));
      if (dead) return die();
    };
    const call = async (effect, isWrite = false) => {
      lastCallFailed = true;
      await pass(random.between(1, 40));
      if (this.inOutage || this.strikes(odds, "error")) throw await time.sleep(5 * SECOND).then(() => new Error("500"));
      if (this.strikes(odds, "hang")) {
        if (isWrite) time.at(time.now + random.between(0, 40 * SECOND), effect);
        strayWrite ||= isWrite;
        throw await pass(12 * SECOND).then(() => new Error("timed out"));
      }
      let result = effect();
      if (isWrite && this.strikes(odds, "lostReply")) {
        await pass(random.between(1, 4 * SECOND));
        if (random.chance(0.5)) throw new Error("connection reset");
        result = effect();
      }
      if (odds !== NO_FAULTS) await pass(random.between(1, 40));
      lastCallFailed = false;
      return result;
    };
    const noteWait = () => {
      if (!lastCallFailed && !strayWrite && table.data("states").some((state) => state.lease?.owner === owner))
        this.lockedWaits.push(owner);
    };

    const engine = {
      timelineId: "timeline",
      store: new DynamoStore(
        {
          get: (key) => call(() => table.get(key)),
          put: (item, condition) => call(() => table.put(item, condition), true),
          async *query(name, range) {
            yield* await call(() => table.query(name, range));
          },
        } as any,
        30,
      ),
      clock: {
        now: () => time.now + offset,
        skewMs: 2 * CLOCK_ERROR,
        sleep: (ms) => (noteWait(), pass(Math.max(0, ms))),
      },
      timer: { book: (jobId, retry, at) => (noteWait(), call(() => this.book(jobId, retry, at), true)) },
      report: (event) => this.events.push(event),
      tasks: {
        start: (job, lease) => call(() => ecs.start(job, lease), true),
        find: (arn) => call(() => ecs.find(arn)),
        stop: (arn) => call(() => ecs.stop(arn), true),
      },
      runner: {
        run: async (job, attempt, limit) => {
          run = this.startRun(job, attempt, limit, odds, isTask);
          await time.sleep(run.end - time.now);
          if (run.result === "killed" || dead) return die();
          return run.result === "error" ? { failure: { reason: "threw", message: "failed" } } : {};
        },
      },
    };
    body(engine, { owner, deadline: deadline + offset, where: {} }).catch((error) => {
      if (!/^(500|timed out|connection reset)$/.test(error.message)) this.events.push({ kind: "bug", error });
      void die();
    });
    return die;
  }

  startRun(job, attempt, limit, odds, isTask) {
    const { random, scenario, time } = this;
    const victim = job.name === "victim";
    const wanted =
      victim && random.chance(scenario.longRunRate) ? random.between(0, job.timeout * 1200) : random.between(10, 3000);
    const killed = this.strikes(odds, "death") || this.strikes(odds, "death");
    // What should end the job at its timeout hangs, and the job goes on.
    const overruns = isTask && this.strikes(odds, "overrun");
    const length = overruns
      ? limit + 90 * MINUTE
      : killed
        ? random.between(0, Math.min(wanted, limit))
        : Math.min(wanted, limit);
    const failed = wanted > limit || (victim && random.chance(scenario.failRate));
    const result = killed || overruns ? "killed" : failed ? "error" : "ok";
    this.runs.push({ ...attempt, job, start: time.now, end: time.now + length, result });
    return this.runs.at(-1);
  }

  /** A name that exists is a 409, which the timer takes as success. The name is free again soon after it fires. */
  book(jobId, delivery, at) {
    const second = Math.ceil(at / SECOND) * SECOND;
    const key = `${delivery.executionId ?? jobId} ${delivery.attempt} ${second}`;
    // A chain is cut off here, some time after the faults have stopped, or it would never end.
    if (this.booked.has(key) || delivery.scheduledTime > this.scenario.end + 10 * MINUTE) return;
    if (delivery.kind === "tick") this.links.add(delivery.scheduledTime);
    this.booked.add(key);
    this.time.at(second, () => {
      this.send(jobId.split("-")[0], delivery);
      this.time.at(this.time.now + 70 * SECOND, () => this.booked.delete(key));
    });
  }
}
