import { DeleteTableCommand } from "@aws-sdk/client-dynamodb";
import { beforeAll, expect, test } from "vitest";
import { FORMAT_2_MARK } from "../../../lib/runtime/kv/items.ts";
import { body } from "../../../lib/runtime/store/items.ts";
import { Table } from "../../../lib/runtime/store/table.ts";
import { readRevisions } from "../../../lib/runtime/store/timeline-record.ts";
import { eventually, folder, writeFiles } from "../../support/app.ts";
import { tableSchema } from "../../support/aws.ts";
import { startCloud } from "../../support/cloud.ts";
import { cli, startCli } from "../../support/command.ts";
import { checkOperatorPolicy } from "../../support/iam.ts";
import { outputOf, thisMinute } from "../../support/lambda.ts";

// One timeline's life, in order, through the real toolkit.

const version = (text, more) => `
  Deno.cron("report", "* * * * *", () => console.log("${text}", Deno.env.get("CITY"), Deno.env.get("CRON_SCHEDULED_TIME")));
  Deno.cron("flaky", "* * * * *", { backoffSchedule: [600_000] }, () => { throw new Error("<b>\\x1b[2J" + Deno.env.get("TOKEN")); });
  ${more}`;
const FIRST = version("first", `Deno.cron("old", "@daily", () => {}); Deno.cron("moves", "0 9 * * *", () => {});`);
const SECOND = version(
  "second",
  `Deno.cron("new", "@daily", () => {}); Deno.cron("moves", "0 10 * * *", () => { throw 1; });`,
);

const SET_IN_CONSOLE = { EnableTerminationProtection: true, Tags: [{ Key: "team", Value: "billing" }] };

let cloud, app, elsewhere, firstRevision;
let minutes = 0;
const here = (...args) => cli(app, args, { env: cloud.env });
/** From a folder that has none of the source. */
const remote = (...args) => cli(elsewhere, [...args, "--app", "shop"], { env: cloud.env });
const tick = async (job) => (await cloud.deployed(/production/).tick(job, thisMinute() + minutes++ * 60_000)).logs;
const report = async () => outputOf(await tick("report")).join();

beforeAll(async () => {
  cloud = await startCloud();
  elsewhere = folder();
  const settings = { app: "shop", entry: "main.ts", envFile: ".env", environment: { CITY: "Zürich" } };
  app = folder({ "deno-cron-aws.json": settings, ".env": "TOKEN=local-value\nUNUSED=1", "main.ts": FIRST });
});

test("deploy shows progress, the jobs and their next runs, and what it uploaded runs a job", async () => {
  const { code, stdout, stderr } = await here("deploy");
  expect(code, stderr).toBe(0);
  expect(stderr).toContain("CREATE_COMPLETE");
  expect(stderr.match(/warning: .*/g)).toEqual([
    expect.stringMatching(/uses TOKEN, which the timeline "production" lacks/),
  ]);
  expect(stdout).toMatch(/added +report[^]*moves +- +\S+T09:00:00Z +at 09:00 every day/);
  firstRevision = /revision (\w+)/.exec(stdout)[1];
  expect(await report()).toMatch(/^first Zürich/);
});

test("after a warning that jobs may be missing, a deploy that would remove one asks first", async () => {
  const doubtful = folder({
    "main.ts": version("first", `if (Deno.env.get("NO_SUCH"))\nDeno.cron("old", "@daily", () => {});`),
  });
  const { code, stderr } = await cli(doubtful, ["deploy", "main.ts", "--app", "shop"], {
    env: cloud.env,
    input: "n\n",
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/removes "old", "moves". Nothing was deployed.*--yes/)]);
  expect((await here("diff", "--json")).json).toMatchObject({ added: [], removed: [] });
});

test("diff and a second deploy name the jobs added, changed and removed; a pause outlasts the deploy", async () => {
  await here("secrets", "set", "TOKEN=x");
  expect((await remote("pause", "moves", "--json")).json).toEqual([{ name: "moves", paused: true }]);
  writeFiles(app, { "main.ts": SECOND });
  Object.assign(cloud.stacks[0], SET_IN_CONSOLE);
  const changes = {
    added: ["new"],
    changed: [{ name: "moves", changes: [expect.stringMatching(/09:00.*→.*10:00/)] }],
    removed: ["old"],
  };
  expect((await here("diff", "--json")).json).toMatchObject({
    ...changes,
    resources: expect.toSatisfy((count) => count > 4),
  });
  expect(await report()).toMatch(/^first/);

  const { json, stderr } = await here("deploy", "--json", "--note", "the second");
  expect([json, stderr]).toMatchObject([changes, expect.not.stringContaining("warning")]);
  expect(json.jobs.find(({ name }) => name === "moves")).toMatchObject({ paused: true, nextRun: null });
  expect(await report()).toMatch(/^second/);
});

test("a failed deploy gives the cause and the way out, and changes nothing", async () => {
  cloud.failure = "The concurrency is too high";
  const { code, stderr } = await here("deploy", "--memory", "256");
  cloud.failure = undefined;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/error: [^]*The concurrency is too high[^]*deploy again/)]);
  expect((await remote("revisions", "--json")).json).toMatchObject([
    { note: "the second" },
    { revision: firstRevision },
  ]);
});

test("trigger runs a job, also when paused or for a given time, and --wait exits with the outcome", async () => {
  const ran = await remote("trigger", "report", "--wait", "--at", "2026-01-02T03:04:00Z", "--json");
  expect([ran.code, ran.json]).toMatchObject([
    0,
    { status: "ok", manual: true, scheduledTime: "2026-01-02T03:04:00Z" },
  ]);
  await eventually(async () => {
    const lines = (await remote("logs", ran.json.executionId, "--json")).json;
    expect(lines.map(({ message }) => message)).toEqual([
      "attempt 1 started",
      "second Zürich 2026-01-02T03:04:00Z",
      expect.stringContaining("ok in"),
    ]);
  });
  expect(await remote("trigger", "moves", "--wait")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("attempt 1 failed"),
  });
  expect((await remote("trigger", "reprot")).stderr).toContain('Did you mean "report"?');
});

test("list, history and logs show what happened, across AWS's pages, as text", async () => {
  await tick("flaky");
  expect((await remote("list")).stdout).toMatch(
    /report +ok +\S+Z +every minute[^]*flaky +error[^]*moves +error +paused/,
  );
  const page = await remote("history", "report", "--limit", "2", "--json");
  const rest = await remote("history", "report", "--after", /--after '(.*)'/.exec(page.stderr)[1], "--json");
  expect([...page.json, ...rest.json].map(({ revision }) => revision === firstRevision)).toEqual([
    false,
    true,
    true,
    false,
  ]);
  expect((await remote("history", "--status", "error", "--since", "1h", "--json")).json.map(({ job }) => job)).toEqual([
    "flaky",
    "moves",
  ]);
  expect((await remote("logs", "report")).stdout.match(/│ \w+/g)).toEqual([
    "│ first",
    "│ first",
    "│ second",
    "│ second",
  ]);
  expect((await remote("logs", "flaky")).stdout).toContain("<b>\\u001b[2J");
});

test("logs --follow shows each new line once", async () => {
  const follower = startCli(elsewhere, ["logs", "report", "--follow", "--json", "--app", "shop"], { env: cloud.env });
  await eventually(() => expect(follower.stdout.match(/ok in/g)).toHaveLength(4));
  await report();
  await eventually(() => expect(follower.stdout.match(/ok in/g)).toHaveLength(5));
  follower.child.kill("SIGINT");
  expect((await follower.ended).json).toHaveLength(15);
});

test("rollback, from a machine without the source, puts code and jobs back and keeps the history", async () => {
  expect((await remote("rollback", "zzz")).stderr).toContain('There is no revision "zzz"');
  const { json } = await remote("rollback", "--json");
  expect(json).toMatchObject({ revision: firstRevision, added: ["old"], removed: ["new"] });
  expect(await report()).toMatch(/^first Zürich/);
  expect((await remote("history", "report", "--json")).json).toHaveLength(6);

  const [, second] = (await remote("revisions", "--json")).json;
  expect((await remote("rollback", second.revision.slice(0, 6), "--json")).json.revision).toBe(second.revision);
  expect(await report()).toMatch(/^second Zürich/);
});

test("a rollback to a revision of the first release is refused if the timeline has KV keys that it cannot read", async () => {
  const [name] = await cloud.tables();
  const [table, kv] = [new Table(cloud.aws.dynamo, name), `${name}_kv`];
  const [current, target] = await readRevisions(table);
  expect(target.kvFormat).toBe(2);
  const sk = { S: new Date(target.deployedAt).toISOString() };
  await table.put({ pk: { S: "revisions" }, sk, ...body({ ...target, kvFormat: undefined }) });
  await cloud.aws.createTable(tableSchema(kv, "B"));
  await table.sibling(kv).put(FORMAT_2_MARK);
  expect(await remote("rollback")).toMatchObject({ code: 1, stderr: expect.stringContaining("Nothing was changed") });
  await cloud.aws.dynamo.send(new DeleteTableCommand({ TableName: kv }));
  expect((await readRevisions(table))[0]).toEqual(current);
});

test("the stack's tags and termination protection have outlasted the deploys and rollbacks", () => {
  const [{ EnableTerminationProtection, Tags }] = cloud.stacks;
  cloud.stacks[0].EnableTerminationProtection = false;
  expect({ EnableTerminationProtection, Tags }).toEqual(SET_IN_CONSOLE);
});

test("a branch timeline can be deployed paused, and destroying it deletes its data", async () => {
  const branch = ["--timeline", "feature/a-b"];
  expect((await here("deploy", ...branch, "--paused", "--runtime", "node")).code).toBe(0);
  expect((await remote("timelines", "--json")).json).toMatchObject([
    { timeline: "production" },
    { timeline: "feature/a-b", jobs: 4 },
  ]);
  expect((await cloud.deployed(/feature/).tick("report")).logs).toMatchObject([{ event: "dropped", reason: "paused" }]);
  expect((await cloud.deployed(/feature/).state("report")).paused).toBe(true);

  expect((await startCli(app, ["destroy", ...branch], { env: cloud.env, input: "y\n" }).ended).stderr).toContain(
    "DELETED",
  );
  await eventually(async () => expect(await cloud.tables()).toEqual([expect.stringContaining("production")]));
});

test("destroy asks first, leaves no schedule and keeps production's data, and deploying again works", async () => {
  expect(await cli(elsewhere, ["destroy", "--app", "shop"], { env: cloud.env, input: "" })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/are kept[^]*Nothing was destroyed/),
  });
  expect(cloud.aws.schedules.size).toBe(1);
  expect((await remote("destroy", "--yes")).code).toBe(0);
  expect([cloud.deployed(), cloud.aws.schedules.size]).toEqual([undefined, 0]);
  expect((await remote("timelines", "--json")).json).toMatchObject([{ destroyed: true }]);
  for (const args of [["trigger", "report"], ["resume", "report"], ["list"]])
    expect((await remote(...args)).stderr).toContain("was destroyed");

  expect((await here("deploy", "--json")).json.added).toHaveLength(4);
  expect(await report()).toMatch(/^second/);
  expect((await remote("history", "report", "--json")).json).toHaveLength(8);
});

test("--delete-data leaves nothing", async () => {
  expect((await remote("destroy", "--yes", "--delete-data")).code).toBe(0);
  await eventually(async () => expect(await cloud.tables()).toEqual([]));
  expect([...cloud.aws.parameters.keys()]).toEqual([expect.stringContaining("cdk-bootstrap")]);
});

test("--delete-data also finds the table that a failed first deploy left, with no stack and no record", async () => {
  await cloud.aws.createTable(tableSchema(cloud.stacks[0].StackName, "S"));
  expect((await remote("destroy", "--yes", "--delete-data")).code).toBe(0);
  await eventually(async () => expect(await cloud.tables()).toEqual([]));
});

test("the documented policy allows every call that the commands made", async () => {
  expect(await checkOperatorPolicy(cloud.aws.calls)).toEqual(
    expect.arrayContaining(["lambda:InvokeFunction", "s3:ListBucket", "sts:AssumeRole"]),
  );
});

test("with --yes, a deploy removes a job though the build may have missed some", async () => {
  const other = folder({ "main.ts": FIRST });
  const deploy = (...args) =>
    cli(other, ["deploy", "main.ts", "--app", "other", "--json", ...args], { env: cloud.env });
  await deploy();
  writeFiles(other, {
    "main.ts": version("first", `\nif (Deno.env.get("NO_SUCH")) Deno.cron("old", "@daily", () => {});`),
  });
  const { json, stderr } = await deploy("--yes");
  expect([json.removed.toSorted(), stderr]).toEqual([["moves", "old"], expect.stringContaining("did not run")]);
});
