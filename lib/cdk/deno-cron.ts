import { join } from "node:path";
import { Annotations, Duration, Stack } from "aws-cdk-lib";
import type * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import type * as dynamodb from "aws-cdk-lib/aws-dynamodb";
import * as ec2 from "aws-cdk-lib/aws-ec2";
import type * as iam from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type * as logs from "aws-cdk-lib/aws-logs";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { mayBeMissing, overridesOf } from "../build/overrides.ts";
import { buildAppSync } from "../build/sync.ts";
import { tickEvent } from "../engine/event.ts";
import { DenoCronError } from "../errors.ts";
import { APP_DIR, type Deployment } from "../manifest/deployment.ts";
import { DEFAULT_GRACE_SECONDS, DEFAULT_HISTORY_DAYS, functionTimeoutSeconds } from "../manifest/limits.ts";
import type { Manifest } from "../manifest/manifest.ts";
import { PRODUCTION, timelineId } from "../manifest/names.ts";
import { scratchDirectory } from "../scratch.ts";
import type { Settings } from "../settings/settings.ts";
import type { MetricName } from "../telemetry/metrics.ts";
import { didYouMean, printable, quote } from "../text.ts";
import { Alarms, timelineMetric } from "./alarms.ts";
import { denoLayer, functionCode, toLambdaArchitecture } from "./code.ts";
import { Network } from "./network.ts";
import { explainToNag } from "./policy.ts";
import { forBuild, settingsOf, type DenoCronProps } from "./props.ts";
import { saveQueries } from "./saved-queries.ts";
import { ScheduledFunction } from "./scheduled-function.ts";
import { connectSecrets } from "./secrets.ts";
import { createSweeper } from "./sweeper.ts";
import { TimelineResources } from "./timeline-resources.ts";

const DEFAULT_LOG_RETENTION_DAYS = 30;

/** Builds an app, and runs each of its jobs as a Lambda function on EventBridge Scheduler. */
export class DenoCron extends Construct implements iam.IGrantable, ec2.IConnectable {
  readonly manifest: Manifest;
  readonly app: string;
  readonly timeline: string;
  /** Names the table and the schedule group, and starts the name of every function. */
  readonly timelineId: string;
  /** The role that all jobs run with. */
  readonly role: iam.IRole;
  readonly grantPrincipal: iam.IPrincipal;
  /** Each job's function, by the job's name. */
  readonly functions: ReadonlyMap<string, lambda.Function>;
  /** Locks, waiting retries and history. */
  readonly table: dynamodb.ITable;
  readonly logGroup: logs.ILogGroup;
  /** Deliveries that Scheduler or Lambda gave up on. */
  readonly deadLetterQueue: sqs.IQueue;

  constructor(scope: Construct, id: string, props: DenoCronProps = {}) {
    super(scope, id);
    const settings = settingsOf(props, this.node.path);
    const deployment = this.deploymentOf(settings);
    ({ app: this.app, timeline: this.timeline, timelineId: this.timelineId } = deployment);
    this.refuseTwin();

    // Kept until the process ends: CDK copies an asset at once, unless staging is turned off.
    const codeDir = scratchDirectory().path;
    const { manifest, warnings, localVariables } = buildAppSync(forBuild(settings), join(codeDir, APP_DIR));
    this.manifest = manifest;
    for (const warning of warnings) Annotations.of(this).addWarningV2("deno-cron-aws:build", printable(warning));
    for (const name of localVariables)
      Annotations.of(this).addWarningV2(`deno-cron-aws:variable-${name}`, mayBeMissing(name));

    const resources = new TimelineResources(this, deployment, settings.logRetentionDays ?? DEFAULT_LOG_RETENTION_DAYS);
    ({ table: this.table, logGroup: this.logGroup, deadLetterQueue: this.deadLetterQueue } = resources);
    this.role = this.grantPrincipal = resources.createFunctionRole("JobRole", ["dynamodb:GetItem", "dynamodb:PutItem"]);

    const architecture = settings.architecture ?? "x86_64";
    const shared = { code: functionCode(codeDir, deployment), architecture: toLambdaArchitecture(architecture) };
    const layers = manifest.runtime === "deno" ? [denoLayer(this, architecture)] : [];
    const secrets = connectSecrets(this.role, deployment, settings.secrets, props.secrets);
    const network = new Network(this, this.role, props);
    const jobs = manifest.jobs.map((job) => {
      const scheduled = new ScheduledFunction(this, job.id, {
        resources,
        description: `${job.name}: ${job.description} (${job.timezone})`,
        triggers: job.triggers,
        input: tickEvent(job.id),
        function: {
          ...shared,
          ...network.place(props.jobs?.[job.name]),
          handler: "index.handler",
          role: this.role,
          layers,
          memorySize: job.memory,
          timeout: Duration.seconds(functionTimeoutSeconds(job.timeout)),
          environment: { ...settings.environment, ...overridesOf(settings, job.name).environment, ...secrets },
        },
      });
      return [job.name, scheduled] as const;
    });
    this.functions = new Map(jobs.map(([name, scheduled]) => [name, scheduled.function]));

    const sweeper = createSweeper(
      this,
      resources,
      shared,
      jobs.map(([, scheduled]) => scheduled),
    );
    explainToNag(this, "L1", "Node 24 is the newest runtime that is known to be generally available.");
    saveQueries(this, resources);
    if (settings.alarms) new Alarms(this, resources, sweeper.function, settings.alarms);
  }

  /** The security groups of the jobs that are in a VPC, as in `database.connections.allowDefaultPortFrom(cron)`. */
  get connections(): ec2.Connections {
    const bound = [...this.functions.values()].filter((job) => job.isBoundToVpc);
    if (bound.length === 0)
      throw new DenoCronError(`${this.node.path}: no job is in a VPC, so there are no connections. Set the prop vpc.`);
    return new ec2.Connections({
      securityGroups: [...new Set(bound.flatMap((job) => job.connections.securityGroups))],
    });
  }

  /** The function of the job with this name. */
  functionFor(job: string): lambda.Function {
    const found = this.functions.get(job);
    if (found) return found;
    throw new DenoCronError(
      `${this.node.path}: the app has no job ${quote(job)}.${didYouMean(job, [...this.functions.keys()])}`,
    );
  }

  /** One of the timeline's metrics. Runs, Duration and Lateness exist only with the `metrics` prop. */
  metric(name: MetricName): cloudwatch.Metric {
    return timelineMetric(this.timelineId, name);
  }

  private deploymentOf(settings: Settings): Deployment {
    const { app = this.defaultApp(), timeline = PRODUCTION } = settings;
    return {
      app,
      timeline,
      timelineId: timelineId(app, timeline),
      historyDays: settings.historyDays ?? DEFAULT_HISTORY_DAYS,
      graceSeconds: settings.grace ?? DEFAULT_GRACE_SECONDS,
      metrics: settings.metrics ?? "trouble",
      parameterStore: settings.parameterStore ?? true,
      variableNames: [
        ...new Set(
          [settings, ...Object.values(settings.jobs ?? {})].flatMap(({ environment = {} }) => Object.keys(environment)),
        ),
      ],
    };
  }

  /** The stack's name, which no other stack in its region has, and the path from it to here. */
  private defaultApp(): string {
    let stack = Stack.of(this);
    while (stack.nestedStackParent) stack = stack.nestedStackParent;
    return stack.stackName + this.node.path.slice(stack.node.path.length);
  }

  private refuseTwin(): void {
    const { environment } = Stack.of(this);
    const twin = this.node.root.node
      .findAll()
      .find(
        (other) =>
          other !== this &&
          other instanceof DenoCron &&
          other.timelineId === this.timelineId &&
          Stack.of(other).environment === environment,
      );
    if (twin) {
      throw new DenoCronError(
        `${this.node.path}: ${twin.node.path} is also the timeline ${quote(this.timeline)} of the app ${quote(this.app)}, ` +
          `so their resources would have the same names. Give one of them another app or timeline.`,
      );
    }
  }
}
