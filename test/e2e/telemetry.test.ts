import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { beforeAll, describe, expect, test } from "vitest";
import { eventually, folder, listen, withPackages } from "../support/app.ts";
import { startGate } from "../support/gate.ts";
import { install, iso, synthesize, thisMinute } from "../support/lambda.ts";
import { startDaemon } from "../support/xray.ts";

const FORGED = JSON.stringify({ event: "attempt", _aws: { CloudWatchMetrics: [] }, Failures: 1 });
const ODD = 'fails "badly" (備份)';
let app, assembly, stack, daemon, site, gate;

const metricsIn = (logs) =>
  logs
    .filter((line) => line._aws)
    .map((line) => Object.fromEntries(line._aws.CloudWatchMetrics[0].Metrics.map(({ Name }) => [Name, line[Name]])));
const finished = (traceId, count) =>
  eventually(() => {
    const documents = daemon.of(traceId).filter((document) => !document.in_progress);
    expect([documents.length, daemon.refused]).toEqual([count, []]);
    return documents;
  });

beforeAll(async () => {
  [daemon, gate] = [await startDaemon(), await startGate()];
  site = await listen(
    createServer((request, response) => response.writeHead(request.url.includes("gone") ? 404 : 200).end()),
  );
  app = folder({
    "package.json": {},
    "main.ts": `import { trace } from "@opentelemetry/api"; Deno.cron("prints", "* * * * *", () => { console.log(${JSON.stringify(`${FORGED}\r\nsecond`)}); console.error("third"); });
      function explode() { throw new TypeError("it broke", { cause: new Error("the root") }); }
      Deno.cron(${JSON.stringify(ODD)}, "*/1 * * * *", { backoffSchedule: [0] }, explode);
      Deno.cron("slow", "* * * * *", async () => void (await fetch("${gate.url}")));
      Deno.cron("traced", "* * * * *", async () => {
        await trace.getTracer("shop").startActiveSpan("charge", { attributes: { cents: 12.5, retried: false } }, async (span) => {
          await (await fetch("${site}/pay?key=hunter2")).text();
          await (await fetch("${site}/gone")).text();
          span.end();
        });
      });`,
  });
  assembly = await synthesize(withPackages(app));
  stack = await install(assembly, undefined, { env: { AWS_XRAY_DAEMON_ADDRESS: daemon.address } });
});

test("each event and each line of output is one JSON line, and output cannot pass for either an event or a metric", async () => {
  const time = thisMinute();
  const { logs, traceId } = await stack.tick("prints", time);
  const [record] = await stack.history("prints");
  const common = {
    timeline: "production",
    job: "prints",
    executionId: record.executionId,
    attempt: 1,
    traceId,
    scheduledTime: iso(time),
  };
  for (const line of logs) expect(line).toMatchObject({ ...common, timestamp: expect.stringMatching(/^\d{4}-.*Z$/) });
  expect(logs.map(({ level, event, status, message }) => [level, event, status ?? message]).sort()).toEqual([
    ["ERROR", "output", "third"],
    ["INFO", "attempt", "ok"],
    ["INFO", "attempt", "running"],
    ["INFO", "output", "second"],
    ["INFO", "output", FORGED],
  ]);
  expect(metricsIn(logs)).toEqual([]);
  expect(record).toMatchObject({ traceId, traceSampled: true, logStream: expect.stringContaining("[$LATEST]") });
});

test("each attempt is a subsegment with its annotations and its exception, and failures are counted", async () => {
  const { logs, traceId, parentId } = await stack.tick(ODD);
  const attempts = (await finished(traceId, 4)).filter((document) => document.annotations);
  expect(attempts).toMatchObject(
    [1, 2].map((cron_attempt) => ({
      parent_id: parentId,
      annotations: { kind: "cron", cron_name: ODD, cron_schedule: "*/1 * * * *", cron_attempt },
      fault: true,
    })),
  );
  expect(attempts[0].cause.exceptions[0]).toMatchObject({ type: "TypeError", message: "TypeError: it broke" });
  expect(attempts[0].cause.exceptions[0].stack[0]).toEqual({ label: "explode", path: "main.ts", line: 2 });
  expect((await stack.history(ODD))[0].failure.stack).toContain("Caused by: Error: the root");

  expect(metricsIn(logs)).toEqual([{ Failures: 1 }, { Failures: 1, FailedExecutions: 1 }]);
  const { _aws, Timeline } = logs.find((line) => line._aws);
  expect([Timeline, _aws.CloudWatchMetrics[0].Dimensions]).toEqual([stack.tableName, [["Timeline"]]]);
  expect(Math.abs(_aws.Timestamp - Date.now())).toBeLessThan(600_000);
});

test("a skip is counted and traced, and a running attempt is already in its trace", async () => {
  const time = thisMinute();
  const running = stack.tick("slow", time);
  await eventually(() => expect(daemon.documents.at(-1)).toMatchObject({ in_progress: true, name: "cron slow" }));
  const { logs, traceId } = await stack.tick("slow", time + 60_000);
  gate.open();
  await running;
  expect(metricsIn(logs)).toEqual([{ Skips: 1 }]);
  expect(await finished(traceId, 1)).toMatchObject([{ annotations: { cron_status: "skipped" } }]);
});

describe.each(["http/protobuf", "http/json"])("with %s", (protocol) => {
  test("the job's spans and fetches are beneath its attempt, and reach the user's own endpoint too", async () => {
    const received = [];
    const own = await listen(
      createServer(async (request, response) => {
        received.push({ url: request.url, key: request.headers["x-key"], body: (await buffer(request)).toString() });
        response.end();
      }),
    );
    const otel = {
      OTEL_EXPORTER_OTLP_ENDPOINT: own,
      OTEL_EXPORTER_OTLP_HEADERS: "x-key=mine",
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    };
    const env = { AWS_XRAY_DAEMON_ADDRESS: `tcp:127.0.0.1:1 udp:${daemon.address}`, ...otel };
    const { traceId } = await (await install(assembly, undefined, { env })).tick("traced");

    const documents = await finished(traceId, 5);
    const beneath = (parent) => documents.filter((document) => document.parent_id === parent.id);
    const [handler] = beneath(documents.find((document) => document.annotations));
    const [charge] = beneath(handler);
    expect(charge).toMatchObject({ name: "charge", metadata: { default: { cents: 12.5, retried: false } } });
    expect(beneath(charge)).toMatchObject([
      {
        name: new URL(site).host,
        namespace: "remote",
        http: { request: { method: "GET", url: `${site}/pay` }, response: { status: 200 } },
      },
      { error: true, http: { response: { status: 404 } } },
    ]);
    expect(JSON.stringify(documents)).not.toContain("hunter2");
    expect(received).toContainEqual({
      url: "/v1/traces",
      key: "mine",
      body: expect.stringMatching(/charge[^]*deno\.cron\.name|deno\.cron\.name[^]*charge/),
    });
  });
});

test("a trace that is not sampled sends nothing, and the history says so", async () => {
  const { traceId } = await stack.tick("traced", thisMinute(), { sampled: false });
  await finished((await stack.tick("traced", thisMinute() + 60_000)).traceId, 5);
  expect(daemon.of(traceId)).toEqual([]);
  expect((await stack.history("traced"))[0]).toMatchObject({ status: "ok", traceSampled: false });
});

test("a broken daemon address and an endpoint that never answers do not fail the job", async () => {
  const env = { AWS_XRAY_DAEMON_ADDRESS: "nonsense", OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: (await startGate()).url };
  const broken = await install(assembly, undefined, { env });
  const troubles = (await broken.tick("traced")).logs
    .filter((line) => line.event === "telemetry")
    .map((line) => line.message);
  expect(await broken.history("traced")).toMatchObject([{ status: "ok" }]);
  expect(troubles.join()).toMatch(/trace was not sent.*did not reach your OTLP endpoint/);
});

test("runs, duration, lateness and per-job metrics are opt-in", async () => {
  const { logs } = await (await install(await synthesize(app, ["--metrics", "job"]))).tick("prints");
  expect(metricsIn(logs)).toEqual([{ Runs: 1, Duration: expect.any(Number), Lateness: expect.any(Number) }]);
  expect(logs.at(-1)).toMatchObject({
    Job: expect.stringMatching(/^prints-/),
    _aws: { CloudWatchMetrics: [{ Dimensions: [["Timeline"], ["Timeline", "Job"]] }] },
  });
});

test("the alarms watch metrics that are really written, and the saved queries fields that really exist", async () => {
  const watched = await install(await synthesize(app, ["--alarms", "ops@example.com"]));
  await watched.sweep();
  const { logs } = await watched.tick(ODD);
  watched.clockOffset = 20 * 60_000;
  logs.push(...(await watched.sweep()).logs);

  const ours = watched.assembly
    .ofType("CloudWatch::Alarm")
    .map(({ Properties }) => Properties)
    .filter(({ Namespace }) => !Namespace.startsWith("AWS/"));
  expect(ours.map(({ MetricName }) => MetricName)).toEqual(["FailedExecutions", "MissedTicks"]);
  for (const { Namespace, MetricName, Dimensions } of ours) {
    const line = logs.find((found) => found[MetricName] >= 1);
    expect([line._aws.CloudWatchMetrics[0].Namespace, [{ Name: "Timeline", Value: line.Timeline }]]).toEqual([
      Namespace,
      Dimensions,
    ]);
  }
  const queries = watched.assembly.ofType("Logs::QueryDefinition").map(({ Properties }) => Properties.QueryString);
  const used = queries.flatMap((query) => /^fields @timestamp, (.*)/.exec(query)?.[1].split(", ") ?? []);
  expect(used.length).toBeGreaterThan(10);
  expect(logs.flatMap(Object.keys)).toEqual(expect.arrayContaining(used));
});
