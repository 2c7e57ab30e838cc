import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CreateTableCommand, DynamoDBClient } from "@aws-sdk/client-dynamodb";
import dynalite from "dynalite";
import { node } from "./measure.js";

export const DENO = join(
  dirname(createRequire(import.meta.url).resolve(`@deno/linux-${process.arch}-glibc/package.json`)),
  "deno",
);

async function listen(server) {
  await once(server.unref().listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** The handler's file in a new assembly, the event that its first schedule delivers, and each job's. */
export async function synthesize(cwd, out, settings) {
  writeFileSync(join(cwd, "deno-cron-aws.json"), JSON.stringify(settings));
  await node([resolve("dist/bin/cli.js"), "synth", "main.ts", "--timeline", "production", "--out", out], { cwd });
  const names = readdirSync(join(cwd, out));
  const find = (pattern) =>
    join(
      cwd,
      out,
      names.find((name) => pattern.test(name)),
    );
  const { Resources } = JSON.parse(readFileSync(find(/\.template\.json$/), "utf8"));
  const ofType = (type) =>
    Object.values(Resources).flatMap(({ Type, Properties }) => (Type === type ? Properties : []));
  const inputs = ofType("AWS::Scheduler::Schedule").map(({ Target }) => Target.Input);
  const file = join(find(/^asset\.\w+$/), "index.mjs");
  const { jobs } = JSON.parse(readFileSync(join(dirname(file), "app/manifest.json"), "utf8"));
  return {
    file,
    event: inputs[0],
    events: Object.fromEntries(jobs.map(({ name, id }) => [name, inputs.find((input) => input.includes(id))])),
    secretsPath: `/deno-cron-aws/${ofType("AWS::DynamoDB::Table")[0].TableName}`,
    kvTable: ofType("AWS::DynamoDB::Table")[1]?.TableName,
  };
}

/** AWS on loopback, and the means to invoke a handler against it. */
export async function startAccount() {
  const account = { requests: 0, addedMs: 0, parameters: [] };
  const database = dynalite({ createTableMs: 0 });
  const [serve] = database.listeners("request");
  database.removeAllListeners("request").on("request", async (request, response) => {
    account.requests++;
    if (account.addedMs) await sleep(account.addedMs);
    serve(request, response);
  });
  const endpoint = await listen(database);
  const ssm = await listen(
    createServer((_request, response) => response.end(JSON.stringify({ Parameters: account.parameters }))),
  );
  const daemon = createSocket("udp4").unref();
  await once(daemon.bind(0, "127.0.0.1"), "listening");
  const client = new DynamoDBClient({
    endpoint,
    region: "us-east-1",
    credentials: { accessKeyId: "test", secretAccessKey: "test" },
  });
  account.client = client;
  account.createTable = (TableName, keys) => {
    const KeySchema = Object.keys(keys).map((AttributeName, index) => ({
      AttributeName,
      KeyType: index ? "RANGE" : "HASH",
    }));
    const AttributeDefinitions = Object.entries(keys).map(([AttributeName, AttributeType]) => ({
      AttributeName,
      AttributeType,
    }));
    return client.send(
      new CreateTableCommand({ TableName, KeySchema, AttributeDefinitions, BillingMode: "PAY_PER_REQUEST" }),
    );
  };
  await account.createTable("idempotency", { id: "S" });
  await account.createTable("cron", { pk: "S", sk: "S" });

  let nextTick = Math.ceil(Date.now() / 60_000) * 60_000;
  account.environment = (ticks, tmp) => ({
    FIRST_TICK: `${(nextTick += ticks * 60_000) - ticks * 60_000}`,
    PATH: `${dirname(DENO)}:${process.env.PATH}`,
    TMPDIR: tmp,
    LAMBDA_TASK_ROOT: tmp,
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_SSM: ssm,
    AWS_XRAY_DAEMON_ADDRESS: `127.0.0.1:${daemon.address().port}`,
    _X_AMZN_TRACE_ID: "Root=1-5759e988-bd862e3fe1be46a994272793;Parent=53995c3f42cd8ad8;Sampled=1",
    DENO_CRON_AWS_TABLE: "cron",
    DENO_CRON_AWS_SCHEDULER_ROLE: "unused",
  });
  /** Invokes a handler in one new process, and returns what that printed. */
  account.invoke = ({ file, event }, ticks, tmp) =>
    node(["bench/invoke.js", file, event, `${ticks}`], { env: account.environment(ticks, tmp) });
  return account;
}

/** The time of each invocation in a process's output. All must have run their job. */
export function timesIn(output) {
  const times = JSON.parse(/times (\S+)/.exec(output)[1]);
  if (output.match(/"status":"ok"/g)?.length !== times.length) throw new Error(output);
  return times;
}
