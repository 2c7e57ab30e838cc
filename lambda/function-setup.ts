import { existsSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import {
  ADDRESS_VARIABLE,
  APP_DIR,
  DEPLOYMENT_FILE,
  LAUNCH_VARIABLE,
  LAYER_DENO,
  SCHEDULER_ROLE_VARIABLE,
  TABLE_VARIABLE,
  type Deployment,
  type TaskLaunch,
} from "../lib/model/deployment/deployment.ts";
import type { Job, Manifest } from "../lib/model/manifest/manifest.ts";
import { REQUEST_LIMITS, type CredentialSource } from "../lib/runtime/aws/client.ts";
import { FargateTasks } from "../lib/runtime/aws/fargate-tasks.ts";
import { SchedulerTimer } from "../lib/runtime/aws/scheduler-timer.ts";
import { readManifest } from "../lib/runtime/disk/built-app.ts";
import { systemClock } from "../lib/runtime/engine/clock.ts";
import type { Services } from "../lib/runtime/engine/types.ts";
import type { Tools } from "../lib/runtime/runner/guest-command.ts";
import type { FetchedSecrets } from "../lib/runtime/runner/head-start.ts";
import { DynamoStore } from "../lib/runtime/store/store.ts";
import { Table } from "../lib/runtime/store/table.ts";
import { Observer } from "./observer.ts";

/** Allows each of two clocks to be five seconds off. */
const CLOCK_SKEW_MS = 10_000;

/** The part of Lambda's context that we use. */
export interface LambdaContext {
  readonly invokedFunctionArn: string;
  getRemainingTimeInMillis(): number;
}

/** What an execution environment keeps from one invocation to the next. */
export class FunctionSetup {
  readonly appDir: string;
  readonly manifest: Manifest;
  readonly deployment: Deployment;
  readonly tools: Tools;
  readonly store: DynamoStore;
  readonly credentials: CredentialSource;
  readonly tasks?: FargateTasks;
  /** What the last delivery fetched. Each delivery fetches them anew. */
  lastSecrets: FetchedSecrets = {};
  private timer?: SchedulerTimer;

  constructor(codeDir: string) {
    this.appDir = join(codeDir, APP_DIR);
    this.deployment = JSON.parse(readFileSync(join(codeDir, DEPLOYMENT_FILE), "utf8")) as Deployment;
    this.manifest = { ...readManifest(this.appDir), revision: this.deployment.revision };
    const layered = join("/opt", LAYER_DENO);
    this.tools = {
      deno: () => (existsSync(layered) ? layered : "deno"),
      guestDir: codeDir,
      cacheDir: join(tmpdir(), "deno-cron-aws-cache"),
    };
    const client = new DynamoDBClient({ requestHandler: REQUEST_LIMITS });
    this.credentials = () => client.config.credentials();
    const table = new Table(client, required(TABLE_VARIABLE));
    this.store = new DynamoStore(table, this.deployment.historyDays);
    const launch = process.env[LAUNCH_VARIABLE];
    if (this.deployment.fargate)
      this.tasks = new FargateTasks(
        this.deployment.timelineId,
        launch ? (JSON.parse(launch) as TaskLaunch) : undefined,
      );
  }

  jobOf(jobId: string): Job | undefined {
    const job = this.manifest.jobs.find(({ id }) => id === jobId);
    const address = process.env[ADDRESS_VARIABLE];
    return job?.request && address ? { ...job, request: { ...job.request, address } } : job;
  }

  observe(logStream = process.env.AWS_LAMBDA_LOG_STREAM_NAME): Observer {
    return new Observer(this.deployment, this.manifest, logStream);
  }

  /** `ownArn` is the function's or the task's. */
  services(ownArn: string, { report }: Observer): Services {
    const { timelineId, functionSuffix } = this.deployment;
    const [, partition, , region, account] = ownArn.split(":");
    const functionArnPrefix = `arn:${partition}:lambda:${region}:${account}:function:`;
    this.timer ??= new SchedulerTimer({
      timelineId,
      functionArnPrefix,
      functionSuffix,
      roleArn: required(SCHEDULER_ROLE_VARIABLE),
    });
    return {
      timelineId,
      store: this.store,
      timer: this.timer,
      tasks: this.tasks,
      clock: systemClock(CLOCK_SKEW_MS),
      report,
    };
  }
}

export function required(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`The function's variable ${name} is missing. Deploy again to restore it.`);
  return value;
}
