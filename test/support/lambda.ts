// Runs a stack's functions from its assets alone. Imports nothing from lib/.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { atEnd, CHECKOUT, cli, eventually, folder, stopAtEnd } from "./app.ts";
import { readAssembly, REGION } from "./assembly.ts";
import { startAws } from "./aws.ts";
import { checkCalls } from "./iam.ts";
import { unzip } from "./zip.ts";

const NOBODY = 65534;

export const iso = (time) => new Date(time).toISOString().replace(".000", "");
export const thisMinute = () => Math.floor(Date.now() / 60_000) * 60_000;

export async function synthesize(app, args = [], entry = "main.ts") {
  const out = folder();
  const result = await cli(app, ["synth", entry, "--out", out, ...args]);
  if (result.code !== 0) throw new Error(result.stderr);
  return { ...readAssembly(out), directory: out, stderr: result.stderr };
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
  const checkPermissions = () => checkCalls(assembly, [...aws.calls, ...implied]);
  atEnd(checkPermissions);
  const tableName = assembly.ofType("DynamoDB::Table")[0].name;
  const root = folder();
  chmodSync(root, 0o755);
  cpSync(join(CHECKOUT, "test/support/lambda-bootstrap.mjs"), join(root, "bootstrap.mjs"));
  atEnd(() => execFileSync("chmod", ["-R", "u+w", root]));

  /** A read-only copy of an asset. Like the zip that is uploaded, it has no empty folders. */
  function unpack(key) {
    const target = join(root, key.replace(".zip", ""));
    if (existsSync(target)) return target;
    const source = assembly.assetPath(key);
    if (statSync(source).isDirectory()) cpSync(source, target, { recursive: true });
    else unzip(readFileSync(source), target);
    execFileSync("find", [target, "-type", "d", "-empty", "-delete"]);
    execFileSync("chmod", ["-R", "a-w", target]);
    return target;
  }

  let environments = [];
  function createEnvironment(fn) {
    const { Code, Handler, Environment, Layers = [], MemorySize, Role } = fn.Properties;
    const stream = `${assembly.ofType("Logs::LogGroup")[0].arn.slice(0, -1)}log-stream:2027/01/01/stream`;
    for (const action of ["logs:CreateLogStream", "logs:PutLogEvents"]) imply(Role, action, stream);
    imply(Role, "sqs:SendMessage", fn.Properties.DeadLetterConfig.TargetArn);
    imply(Role, "xray:PutTraceSegments", "*");
    const task = unpack(Code.S3Key);
    const layers = Layers.map((name) =>
      unpack(assembly.resources.find((layer) => layer.name === name).Properties.Content.S3Key),
    );
    const tmp = join(root, `tmp-${randomBytes(4).toString("hex")}`);
    mkdirSync(tmp);
    chmodSync(tmp, 0o777);
    // Root ignores file modes, so as root the function runs as another user, if that user can reach Node.
    const user = process.getuid() === 0 && process.execPath.startsWith("/usr/") ? { uid: NOBODY, gid: NOBODY } : {};
    const child = spawn(process.execPath, [join(root, "bootstrap.mjs")], {
      ...user,
      cwd: task,
      stdio: ["ignore", "pipe", "inherit", "ipc"],
      env: {
        PATH: [...layers.map((layer) => join(layer, "bin")), dirname(process.execPath), "/usr/bin", "/bin"].join(":"),
        TMPDIR: tmp,
        TZ: ":UTC",
        _HANDLER: Handler,
        LAMBDA_TASK_ROOT: task,
        AWS_LAMBDA_FUNCTION_NAME: fn.name,
        AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(MemorySize),
        AWS_LAMBDA_LOG_STREAM_NAME: `2027/01/01/${fn.name}[$LATEST]0123`,
        AWS_REGION: REGION,
        // The key names the role, so that each call can be checked against that role's policies.
        AWS_ACCESS_KEY_ID: Role.split("/").at(-1),
        AWS_SECRET_ACCESS_KEY: "test",
        AWS_ENDPOINT_URL: aws.url,
        AWS_EC2_METADATA_DISABLED: "true",
        AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
        ...Environment.Variables,
        ...options.env,
      },
    });
    stopAtEnd(child, "SIGKILL");
    const environment: any = { fn, child, tmp, busy: false };
    createInterface(child.stdout).on("line", (line) => environment.onLine(line));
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
      const logged = new Promise((resolve) => {
        environment.onLine = (line) => (line === "END" ? resolve(true) : keepLine(line) && logs.push(JSON.parse(line)));
      });
      environment.busy = true;
      environment.child.send({
        event,
        arn,
        trace,
        timeoutMs: fn.Properties.Timeout * 1000,
        clockOffset: stack.clockOffset,
      });
      return new Promise<any>((resolve, reject) => {
        const killed = () => reject(new Error("killed"));
        environment.child.once("exit", killed).once("message", async (reply) => {
          await logged;
          environment.child.off("exit", killed);
          environment.busy = false;
          options.onLogs?.(logs);
          if (reply.error) reject(new Error(reply.error));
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
