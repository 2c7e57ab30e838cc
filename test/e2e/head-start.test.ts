import { readdirSync, readFileSync } from "node:fs";
import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { eventually, folder } from "../support/app.ts";
import { awsError } from "../support/aws.ts";
import { install, outputOf, synthesize, thisMinute } from "../support/lambda.ts";

// The app's process is started while the lock is being claimed.

/** The processes that have been started for the tick at this time. */
function processesOf(tableName, time) {
  const marks = [`CRON_SCHEDULED_TIME=${new Date(time).toISOString().replace(".000", "")}`, `MARK=${tableName}`];
  return readdirSync("/proc").filter((pid) => {
    try {
      const variables = readFileSync(`/proc/${pid}/environ`, "latin1");
      return marks.every((mark) => variables.includes(mark));
    } catch {
      return false;
    }
  });
}

describe.each(["deno", "node"])("on %s", (runtime) => {
  let stack, aws, app;
  let minutes = 0;
  const nextTime = () => thisMinute() + minutes++ * 60_000;
  const started = (time) => processesOf(app, time);
  const setSecret = (Value) => {
    const Name = `/deno-cron-aws/${stack.tableName}/TOKEN`;
    aws.parameters.set(Name, { Name, Value, Type: "SecureString" });
  };

  /** Keeps each matching call waiting until the tick's process has begun to poll for its release. */
  function holdBack(matches, time, reply) {
    aws.intercept = async (call, serve) => {
      if (!matches(call)) return serve();
      await eventually(() => {
        const status = readFileSync(`/proc/${started(time)[0]}/status`, "latin1");
        expect(Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(status)[1])).toBeGreaterThan(150);
      });
      return reply(serve);
    };
  }

  beforeAll(async () => {
    app = folder({
      "main.ts": `console.log("loaded at " + Date.now());
        Deno.cron("a", "* * * * *", () => console.log("token of " + Deno.env.get("TOKEN")?.length));`,
    });
    stack = await install(await synthesize(app, ["--runtime", runtime]), undefined, { env: { MARK: app } });
    aws = stack.aws;
  });

  afterEach(() => {
    aws.intercept = (_call, serve) => serve();
  });

  test("the process waits, and loads the app only when the lock is held", async () => {
    const time = nextTime();
    const writes = [];
    holdBack(
      ({ operation }) => operation === "PutItem" && writes.length === 0,
      time,
      (serve) => (writes.push(Date.now()), serve()),
    );
    const [loaded, ran] = outputOf((await stack.tick("a", time)).logs);
    expect(Number(loaded.split(" ").at(-1))).toBeGreaterThanOrEqual(writes[0]);
    expect(ran).toBe("token of undefined");
  });

  test("for a duplicate it never loads the app, and is gone when the handler returns", async () => {
    const time = nextTime();
    await stack.tick("a", time);
    holdBack(
      ({ operation }) => operation === "GetItem",
      time,
      (serve) => serve(),
    );
    const { logs } = await stack.tick("a", time);
    expect(logs.map(({ event }) => event)).toEqual(["dropped"]);
    expect(started(time)).toEqual([]);
  });

  test("nor when the secrets cannot be read, and the lock is then left free", async () => {
    const time = nextTime();
    holdBack(
      ({ service }) => service === "ssm",
      time,
      () => awsError(500, "InternalServerError"),
    );
    const { logs } = await stack.tick("a", time).catch((error) => error);
    expect(logs.map(({ event }) => event)).toEqual(["fault"]);
    expect([started(time), (await stack.state("a")).lease]).toEqual([[], undefined]);
  });

  test("a process that was started with the last tick's secrets is replaced if they have changed", async () => {
    for (const value of ["first-value", "first-value", "a-second-value"]) {
      setSecret(value);
      expect(outputOf((await stack.tick("a", nextTime())).logs)).toEqual([
        expect.stringContaining("loaded"),
        `token of ${value.length}`,
      ]);
    }
  });
});
