import { createHash } from "node:crypto";
import { beforeAll, expect, test } from "vitest";
import { writeNoticeBook } from "../../../lib/runtime/store/sweeper-items.ts";
import { Table } from "../../../lib/runtime/store/table.ts";
import { readDeployed, writeDeployed } from "../../../lib/runtime/store/timeline-record.ts";
import { folder, writeFiles } from "../../support/app.ts";
import { startCloud } from "../../support/cloud.ts";
import { cli } from "../../support/command.ts";
import { checkOperatorPolicy } from "../../support/iam.ts";
import { hasTerminal, onTerminal } from "../../support/terminal.ts";
import { startWebhook } from "../../support/webhook.ts";

// A new account's first day, in order, through the real toolkit.

const NEW_ROLE =
  'Resource handler returned message: "Invalid request provided: The execution role you provide must allow AWS EventBridge Scheduler to assume the role."';
let cloud, app, hook;
const here = (...args) => cli(app, args, { env: cloud.env });
const troubles = async () => {
  const { json, code } = await here("doctor", "--json");
  const found = json.filter(({ status }) => status !== "ok");
  expect([code, found.every(({ fix }) => fix)]).toEqual([Number(found.some(({ status }) => status === "fault")), true]);
  return found.map(({ status, check, message }) => `${status} ${check}: ${message}`);
};

beforeAll(async () => {
  [cloud, hook] = [await startCloud(), await startWebhook()];
  cloud.unbootstrap();
  app = folder({
    "deno-cron-aws.json": {
      app: "shop",
      entry: "main.ts",
      runtime: "node",
      envFile: ".env",
      serve: true,
      alarms: "a@example.com",
    },
    ".env": `TOKEN=a-long-secret\nUNUSED=1\nCRON_NOTIFY_URL=${hook.url}`,
    "main.ts": `for (const name of ["a", "b"]) Deno.cron(name, "@daily", () => console.log(Deno.env.get("TOKEN")));
      Deno.serve(() => new Response());`,
  });
});

test("doctor says what a new account lacks, and deploy without a terminal creates nothing unasked", async () => {
  expect(await troubles()).toEqual([
    expect.stringMatching(/^fault bootstrap/),
    expect.stringMatching(/^warning timeline: .*not deployed/),
    expect.stringMatching(/^fault secrets: The app uses TOKEN/),
    expect.stringMatching(/^fault secrets: .*CRON_NOTIFY_URL/),
  ]);
  expect(await here("deploy")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/not bootstrapped in us-east-1.*--bootstrap/),
  });
  expect([cloud.stacks, cloud.aws.parameters.size]).toEqual([[], 0]);
});

test("deploy offers to bootstrap and to import the secrets, and outwaits a role that is new to Scheduler", async () => {
  const failures = [undefined, NEW_ROLE, "Unable to assume the service linked role. Please verify that it exists."];
  cloud.failure = () => failures.shift();
  const { code, output } = hasTerminal
    ? await onTerminal(app, ["deploy"], { "Create them now?": "", "Import from your env file?": "y" }, cloud.env)
    : await here("deploy", "--bootstrap", "--import-secrets").then((result) => ({ ...result, output: result.stderr }));
  expect(code, output).toBe(0);
  expect(output).not.toMatch(/deploy again|a-long-secret/i);
  expect((await here("secrets", "list", "--json")).json.map(({ name }) => name)).toEqual(["CRON_NOTIFY_URL", "TOKEN"]);
  // The role of the second try was kept for the third.
  expect(cloud.stacks.map(({ StackStatus }) => StackStatus)).toEqual([
    "CREATE_COMPLETE",
    "DELETE_COMPLETE",
    "CREATE_COMPLETE",
  ]);
});

test("doctor passes a healthy timeline and changes nothing, and notify --test reaches both receivers", async () => {
  cloud.aws.calls.length = 0;
  cloud.aws.subscriptions.push("arn:aws:sns:confirmed");
  const { stdout, code } = await here("doctor");
  expect([code, stdout.match(/^ok +\w+/gm).length], stdout).toEqual([0, 12]);
  expect(
    cloud.aws.calls.filter(({ operation, method }) => method !== "GET" && !/^(Get|List|Query)/.test(operation)),
  ).toEqual([]);
  expect((await here("notify", "--test", "--json")).json.sent).toEqual(["JSON webhook", "alarms' topic"]);
  expect([hook.posts.length, cloud.aws.published.length]).toEqual([1, 1]);
});

test("doctor warns of a job that was left paused", async () => {
  await here("pause", "b");
  expect(await troubles()).toEqual(['warning pauses: Paused, and so not running: "b".']);
  await here("resume", "b");
});

test("secrets set says when the timeline is not deployed, and refuses a webhook that is no URL", async () => {
  expect((await here("secrets", "set", "X=1", "--timeline", "prodution")).stdout).toContain("is not deployed");
  expect((await here("secrets", "set", "TOKEN=a-long-secret")).stdout).toContain("The next attempt sees");
  expect(await here("secrets", "set", "CRON_NOTIFY_URL=hooks")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not an http or https URL"),
  });
});

test("doctor finds each fault, with its cause", async () => {
  const { assembly, tableName } = cloud.deployed();
  const { Name, Target } = assembly.schedulesOf("a")[0].Properties;
  Object.assign(cloud, { concurrency: 1, disabled: [Name] });
  const MessageAttributes = {
    ERROR_CODE: { StringValue: "AccessDenied" },
    ERROR_MESSAGE: { StringValue: "no invoke" },
  };
  cloud.aws.deadLetters.push({
    Body: Target.Input,
    MD5OfBody: createHash("md5").update(Target.Input).digest("hex"),
    MessageAttributes,
  });
  cloud.aws.subscriptions[0] = "PendingConfirmation";
  cloud.stacks.at(-1).web.child.kill("SIGKILL");
  const table = new Table(cloud.aws.dynamo, tableName);
  const deployed = await readDeployed(table);
  await writeDeployed(table, {
    ...deployed,
    record: { ...deployed.record, note: "earlier", deployedAt: Date.now() - 3_600_000 },
  });
  await writeNoticeBook(table, "webhook", { told: {}, trouble: { at: 0, cause: "the webhook answered 404" } });

  expect(await troubles()).toEqual(
    [
      /^fault concurrency: .*1 function at once.*2 jobs/,
      /^fault sweeper: No sweep has succeeded for 6\d/,
      /^fault schedules: .*\n"a": \S+ is disabled$/,
      /^fault dead letters: .*\njob "a": AccessDenied: no invoke$/,
      /^fault server: \S+ is not up/,
      /^fault notices: .*answered 404/,
      /^fault notices: .*no confirmed subscriber/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(cloud.aws.deadLetters).toHaveLength(1);
  await cloud.deployed().sweep();
  expect((await troubles()).filter((text) => /sweeper|404/.test(text))).toEqual([]);
  writeFiles(app, {
    "other.ts": `Deno.cron("a", "@daily", () => [Deno.env.get("ONE"), process.env.TWO, Deno.env.get("TOKEN"), Deno.env.get("CRON_JOB")]);`,
  });
  expect((await here("doctor", "other.ts", "--no-serve")).stdout).toMatch(
    /warning +secrets +The code reads ONE, TWO, which/,
  );
  expect(await checkOperatorPolicy(cloud.aws.calls)).toEqual(
    expect.arrayContaining(["sqs:ReceiveMessage", "sns:Publish"]),
  );
});

test("a bootstrap of somebody else's making is not rewritten", async () => {
  const ours = cloud.aws.parameters.get("/cdk-bootstrap/hnb659fds/version");
  cloud.unbootstrap();
  expect(await here("deploy", "--bootstrap")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("another qualifier"),
  });
  cloud.aws.parameters.set(ours.Name, ours);
});

test("a deploy that drops the alarms says so, and one that then fails for another cause is rolled back after all", async () => {
  const failures = [NEW_ROLE, "Rate exceeded"];
  cloud.failure = () => failures.shift();
  writeFiles(app, { "deno-cron-aws.json": { app: "shop", entry: "main.ts", runtime: "node", serve: true } });
  const { stderr } = await here("deploy", "--memory", "4096");
  expect(stderr).toMatch(
    /only 3,008 MB[^]*removes the timeline's alarms[^]*error: [^]*Rate exceeded[^]*is rolled back/,
  );
  expect(cloud.stacks.at(-1).StackStatus).toBe("UPDATE_ROLLBACK_COMPLETE");
});
