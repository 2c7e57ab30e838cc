// Runs a stack's functions from its assets alone. Imports nothing from lib/.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { inject } from "vitest";
import { atEnd, CHECKOUT, eventually, folder, stopAtEnd } from "./app.ts";
import { readAssembly, REGION } from "./assembly.ts";
import { startAws } from "./aws.ts";
import { cli } from "./command.ts";
import { checkCalls } from "./iam.ts";
import { unzip } from "./zip.ts";

const NOBODY = 65534;
/** Root ignores file modes. */
export const AS_LAMBDA = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};

export const functionEnv = (aws, role) => ({
  AWS_REGION: REGION,
  // The key names the role, so that each call can be checked against that role's policies.
  AWS_ACCESS_KEY_ID: role.split("/").at(-1),
  AWS_SECRET_ACCESS_KEY: "test",
  AWS_ENDPOINT_URL: aws.url,
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
});

export const iso = (time) => new Date(time).toISOString().replace(".000", "");
export const thisMinute = () => Math.floor(Date.now() / 60_000) * 60_000;

export async function synthesize(app, args = [], entry = "main.ts", env = {}) {
  const out = folder();
  const result = await cli(app, ["synth", entry, "--out", out, ...args], { env });
  if (result.code !== 0) throw new Error(result.stderr);
  return { ...readAssembly(out), directory: out, stderr: result.stderr };
}

/** A read-only copy of an asset, made once for all tests. Like the zip that is uploaded, it has no empty folders. */
export function unpack(assembly, key) {
  const target = join(inject("shared"), key.replace(".zip", ""));
  if (existsSync(target)) return target;
  const source = assembly.assetPath(key);
  const partial = mkdtempSync(`${target}-`);
  if (statSync(source).isDirectory()) cpSync(source, partial, { recursive: true });
  else unzip(readFileSync(source), partial);
  execFileSync("find", [partial, "-type", "d", "-empty", "-delete"]);
  execFileSync("chmod", ["-R", "a-w", partial]);
  chmodSync(partial, 0o555);
  try {
    renameSync(partial, target);
  } catch (error) {
    // Another worker may have been quicker.
    if (!existsSync(target)) throw error;
  }
  return target;
}

/** Creates a stack's tables, and returns the means to deliver its schedules. */
export async function install(assembly, aws?, options: any = {}) {
  aws ??= await startAws();
  for (const table of assembly.ofType("DynamoDB::Table")) {
    await aws
      .createTable(table.Properties)
      .catch((error) => error.name === "ResourceInUseException" || Promise.reject(error));
  }
  // Every call of every end-to-end test, with what Lambda and Scheduler do in the roles' names.
  const implied = [];
  const imply = (role, action, resource) =>
    implied.push({ caller: role.split("/").at(-1), requests: [{ action, resource }] });
  const ownCalls = [options.fromNow ? aws.calls.length : 0, undefined];
  const checkPermissions = () => checkCalls(assembly, [...aws.calls.slice(...ownCalls), ...implied]);
  atEnd(checkPermissions);
  const tableName = assembly.ofType("DynamoDB::Table")[0].name;
  const root = folder();
  chmodSync(root, 0o755);
  cpSync(join(CHECKOUT, "test/support/lambda-bootstrap.mjs"), join(root, "bootstrap.mjs"));

  let environments = [];
  function createEnvironment(fn) {
    const { Code, Handler, Environment, Layers = [], MemorySize, Role } = fn.Properties;
    const stream = `${assembly.ofType("Logs::LogGroup")[0].arn.slice(0, -1)}log-stream:2027/01/01/stream`;
    for (const action of ["logs:CreateLogStream", "logs:PutLogEvents"]) imply(Role, action, stream);
    imply(Role, "sqs:SendMessage", fn.Properties.DeadLetterConfig.TargetArn);
    imply(Role, "xray:PutTraceSegments", "*");
    const task = unpack(assembly, Code.S3Key);
    const layers = Layers.map((name) =>
      unpack(assembly, assembly.resources.find((layer) => layer.name === name).Properties.Content.S3Key),
    );
    const tmp = join(root, `tmp-${randomBytes(4).toString("hex")}`);
    mkdirSync(tmp);
    chmodSync(tmp, 0o777);
    const node = join(inject("shared"), "node");
    if (fn.Properties.Runtime !== "nodejs24.x" || !existsSync(node))
      throw new Error(`There is no ${fn.Properties.Runtime} to run the function on. npm test fetches Node 24.`);
    const snapshot = `--snapshot-blob=${join(inject("shared"), "snapshot.blob")}`;
    const child = spawn(node, [snapshot, join(root, "bootstrap.mjs")], {
      ...AS_LAMBDA,
      cwd: task,
      stdio: ["ignore", "pipe", "inherit", "pipe"],
      env: {
        PATH: [...layers.map((layer) => join(layer, "bin")), inject("shared"), "/usr/bin", "/bin"].join(":"),
        TMPDIR: tmp,
        TZ: ":UTC",
        _HANDLER: Handler,
        LAMBDA_TASK_ROOT: task,
        AWS_LAMBDA_FUNCTION_NAME: fn.name,
        AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(MemorySize),
        AWS_LAMBDA_LOG_STREAM_NAME: `2027/01/01/${fn.name}[$LATEST]0123`,
        ...functionEnv(aws, Role),
        ...Environment.Variables,
        ...options.env,
      },
    });
    stopAtEnd(child, "SIGKILL");
    const environment: any = { fn, child, tmp, busy: false, receivedBytes: 0 };
    createInterface(child.stdout).on("line", (line) => environment.onLine(line));
    child.stdout.on("data", (bytes) => (environment.receivedBytes += bytes.length));
    createInterface(child.stdio[3] as any)
      .on("error", () => {})
      .on("line", (line) => child.emit("reply", JSON.parse(line)));
    environments.push(environment);
    return environment;
  }

  const stack = {
    aws,
    assembly,
    tableName,
    checkPermissions,
    /** Added to the clock of every later invocation. */
    clockOffset: 0,
    /** Invokes a function, in a warm environment if one is free. Rejects if the handler does, or if it is killed. */
    invoke(arn, event, { sampled = true, keepLine = () => true }: any = {}) {
      const fn = assembly.resources.find((resource) => resource.arn === arn);
      const environment = environments.find((found) => found.fn === fn && !found.busy) ?? createEnvironment(fn);
      const traceId = `1-${Math.floor(Date.now() / 1000).toString(16)}-${randomBytes(12).toString("hex")}`;
      const parentId = randomBytes(8).toString("hex");
      const trace = `Root=${traceId};Parent=${parentId};Sampled=${Number(sampled)};Lineage=1:abcd:0`;
      const logs = [];
      environment.onLine = (line) => keepLine(line) && logs.push(JSON.parse(line));
      environment.busy = true;
      const timeoutMs = fn.Properties.Timeout * 1000;
      environment.child.stdio[3].write(
        `${JSON.stringify({ event, arn, trace, timeoutMs, clockOffset: stack.clockOffset })}\n`,
      );
      return new Promise<any>((resolve, reject) => {
        const killed = () => reject(new Error("killed"));
        environment.child.once("exit", killed).once("reply", async (reply) => {
          while (environment.receivedBytes < reply.sentBytes) await once(environment.child.stdout, "data");
          environment.child.off("exit", killed);
          environment.busy = false;
          options.onLogs?.(logs);
          if (reply.error) reject(Object.assign(new Error(reply.error), { logs }));
          else resolve({ ...reply, logs, traceId, parentId, tmp: environment.tmp });
        });
      });
    },
    /** Delivers a schedule's own Input, as Scheduler does. */
    fire({ Target }, time, invokeOptions = {}) {
      imply(Target.RoleArn, "lambda:InvokeFunction", Target.Arn);
      if (Target.DeadLetterConfig) imply(Target.RoleArn, "sqs:SendMessage", Target.DeadLetterConfig.Arn);
      const input = Target.Input.replaceAll("<aws.scheduler.scheduled-time>", iso(time));
      return stack.invoke(Target.Arn, JSON.parse(input), invokeOptions);
    },
    tick: (job, time = thisMinute(), invokeOptions = {}) =>
      stack.fire(assembly.schedulesOf(job)[0].Properties, time, invokeOptions),
    sweep: () =>
      stack.fire(
        assembly.ofType("Scheduler::Schedule").find(({ id }) => id.includes("sweeper")).Properties,
        Date.now(),
      ),
    /** Moves the clock to a booked schedule's time, delivers it, and deletes it. */
    async fireBooked(key) {
      const schedule = aws.schedules.get(key);
      stack.clockOffset = Math.max(stack.clockOffset, schedule.at - Date.now());
      aws.schedules.delete(key);
      return stack.fire(schedule, schedule.at);
    },
    /** Ends every execution environment without warning. */
    killAll() {
      for (const { child } of environments) child.kill("SIGKILL");
      environments = [];
    },
    /** A deploy has replaced its policies. */
    retire() {
      ownCalls[1] = aws.calls.length;
      stack.killAll();
    },
    async stored(job) {
      const items = (await aws.items(tableName)).sort((a, b) => (a.sk.S < b.sk.S ? -1 : 1));
      return items
        .filter((item) => item.data)
        .map((item) => ({ ...JSON.parse(item.data.S), item }))
        .filter((data) => data.job === job);
    },
    /** A job's recorded attempts, oldest first. */
    history: async (job) => (await stack.stored(job)).filter((data) => data.status),
    state: async (job) => (await stack.stored(job)).find((data) => data.retries),
    untilRunning: (job) => eventually(async () => (await stack.state(job)).lease.owner),
  };
  return stack;
}

export const outputOf = (logs) => logs.filter((line) => line.event === "output").map((line) => line.message);
