import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { CreateTableCommand, DynamoDBClient } from "@aws-sdk/client-dynamodb";
import dynalite from "dynalite";
import { build } from "esbuild";
import { atMost, ENV, inTurn, median, node, report, run } from "./measure.js";

const DENO = join(
  dirname(createRequire(import.meta.url).resolve(`@deno/linux-${process.arch}-glibc/package.json`)),
  "deno",
);

async function listen(server) {
  await once(server.unref().listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** The resident memory, in MB, of a process and all below it. */
function treeMb(pid) {
  try {
    const own = Number(/^Rss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))[1]) / 1024;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    return children.reduce((sum, child) => sum + treeMb(child), own);
  } catch {
    return 0;
  }
}

/** The handler's file in a new assembly, and the event that its first schedule delivers. */
async function synthesize(cwd, out, settings) {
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
  const schedule = Object.values(Resources).find(({ Type }) => Type === "AWS::Scheduler::Schedule");
  return { file: join(find(/^asset\.\w+$/), "index.mjs"), event: schedule.Properties.Target.Input };
}

export async function benchTicks(work) {
  let requests = 0;
  const database = dynalite({ createTableMs: 0 }).on("request", () => requests++);
  const endpoint = await listen(database);
  const ssm = await listen(createServer((_request, response) => response.end("{}")));
  const daemon = createSocket("udp4").unref();
  await once(daemon.bind(0, "127.0.0.1"), "listening");
  const client = new DynamoDBClient({
    endpoint,
    region: "us-east-1",
    credentials: { accessKeyId: "test", secretAccessKey: "test" },
  });
  for (const [TableName, ...keys] of [
    ["idempotency", "id"],
    ["cron", "pk", "sk"],
  ]) {
    const KeySchema = keys.map((AttributeName, index) => ({ AttributeName, KeyType: index ? "RANGE" : "HASH" }));
    const AttributeDefinitions = keys.map((AttributeName) => ({ AttributeName, AttributeType: "S" }));
    await client.send(
      new CreateTableCommand({ TableName, KeySchema, AttributeDefinitions, BillingMode: "PAY_PER_REQUEST" }),
    );
  }

  const cwd = join(work, "tick");
  mkdirSync(join(cwd, "tmp"), { recursive: true });
  writeFileSync(join(cwd, "deno.json"), "{}");
  writeFileSync(join(cwd, "empty.js"), "");
  writeFileSync(join(cwd, "main.ts"), `Deno.cron("empty", "* * * * *", () => {});`);
  const { file: ours, event } = await synthesize(cwd, "default.out", {});
  const { file: withoutSecrets } = await synthesize(cwd, "plain.out", { parameterStore: false });
  const theirs = join(cwd, "powertools.mjs");
  const banner = { js: 'import{createRequire}from"node:module";const require=createRequire(import.meta.url);' };
  await build({
    entryPoints: ["bench/idempotent-handler.js"],
    outfile: theirs,
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    banner,
  });

  let nextTick = Math.ceil(Date.now() / 60_000) * 60_000;
  const environment = (ticks) => ({
    FIRST_TICK: `${(nextTick += ticks * 60_000) - ticks * 60_000}`,
    PATH: `${dirname(DENO)}:${process.env.PATH}`,
    TMPDIR: join(cwd, "tmp"),
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_SSM: ssm,
    AWS_XRAY_DAEMON_ADDRESS: `127.0.0.1:${daemon.address().port}`,
    _X_AMZN_TRACE_ID: "Root=1-5759e988-bd862e3fe1be46a994272793;Parent=53995c3f42cd8ad8;Sampled=1",
    DENO_CRON_AWS_TABLE: "cron",
    DENO_CRON_AWS_SCHEDULER_ROLE: "unused",
  });
  const invoke = (file, ticks) => node(["bench/invoke.js", file, event, `${ticks}`], { env: environment(ticks) });

  await invoke(ours, 1);
  const [cold, plain, powertools] = await inTurn(
    15,
    () => invoke(ours, 1),
    () => invoke(withoutSecrets, 1),
    () => invoke(theirs, 1),
  );
  report("cold tick", cold, "Powertools idempotency", powertools, ...atMost(1.3));

  report("cold tick with parameterStore off", plain, "Powertools idempotency", powertools, ...atMost(1.3));

  const [warm, empty] = [[], []];
  requests = 0;
  for (let round = 0; round < 3; round++) {
    const output = await invoke(ours, 11);
    if (output.match(/"status":"ok"/g).length !== 11) throw new Error(output);
    warm.push(...JSON.parse(/times (\S+)/.exec(output)[1]).slice(1));
    empty.push(...(await inTurn(10, () => run(DENO, ["run", "--no-config", "empty.js"], { cwd }))));
  }
  report("warm tick", median(warm), "an empty Deno script", median(empty), ...atMost(2));
  console.log(
    `${requests / 33 <= 4 ? "met   " : "MISSED"} AWS requests per tick, secrets aside: ${requests / 33} (target: at most 4)`,
  );

  const sampled = spawn(process.execPath, ["bench/invoke.js", ours, event, "20"], {
    env: { ...ENV, ...environment(20) },
    stdio: "ignore",
  });
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, treeMb(sampled.pid))), 3);
  await once(sampled, "exit");
  clearInterval(sampler);
  console.log(
    `${peak < 160 ? "met   " : "MISSED"} handler and child together, peak: ${peak.toFixed(0)} MB (target: under 160)`,
  );
}
