import { join } from "node:path";
import { Annotations, Stack, aws_ec2 as ec2 } from "aws-cdk-lib";
import type * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import type * as dynamodb from "aws-cdk-lib/aws-dynamodb";
import type * as iam from "aws-cdk-lib/aws-iam";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type * as logs from "aws-cdk-lib/aws-logs";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { APP_DIR } from "../../model/deployment/deployment.ts";
import { DEFAULT_LOG_RETENTION_DAYS, isLong } from "../../model/limits/limits.ts";
import { needsProcess, type Manifest } from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { didYouMean, printable, quote } from "../../model/messages/text.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import { NOTIFY_SECRET } from "../../runtime/notify/notice.ts";
import type { MetricName } from "../../runtime/telemetry/metrics.ts";
import { buildAppSync } from "../build/build-app-sync.ts";
import { mayBeMissing } from "../build/variables.ts";
import { Alarms, timelineMetric } from "./alarms.ts";
import { denoLayer, functionCode, serverCode, toLambdaArchitecture } from "./code.ts";
import { deploymentOf } from "./deployment.ts";
import { carried, createJobFunctions } from "./job-functions.ts";
import { LongRuns } from "./long-runs.ts";
import { Network } from "./network.ts";
import { connectNotices } from "./notices.ts";
import { explainToNag } from "./policy.ts";
import { forBuild, settingsOf, type DenoCronProps } from "./props.ts";
import { addressVariable, grantFunctionUrls } from "./requests.ts";
import { addRevisionResource } from "./revision-resource.ts";
import { saveQueries } from "./saved-queries.ts";
import { connectSecrets } from "./secrets.ts";
import { createServerRole, requireWebFunctions, Server } from "./server.ts";
import { SharedPrincipal } from "./shared-principal.ts";
import { createSweeper } from "./sweeper.ts";
import { TimelineResources } from "./timeline-resources.ts";

/** Builds an app, and runs each of its jobs as a Lambda function on EventBridge Scheduler. With `serve`, it hosts its server too. */
export class DenoCron extends Construct implements iam.IGrantable, ec2.IConnectable {
  readonly manifest: Manifest;
  readonly app: string;
  readonly timeline: string;
  /** Names the table and the schedule group, and starts the name of every function. */
  readonly timelineId: string;
  /** The role that all jobs run with. */
  readonly role: iam.IRole;
  /** What is granted to this goes to the jobs and to the server. */
  readonly grantPrincipal: iam.IPrincipal;
  /** Each job's function, by the job's name. */
  readonly functions: ReadonlyMap<string, lambda.Function>;
  /** Locks, waiting retries and history. */
  readonly table: dynamodb.ITable;
  /** Only for an app that may use Deno KV. */
  readonly kvTable?: dynamodb.ITable;
  readonly logGroup: logs.ILogGroup;
  /** Deliveries that Scheduler or Lambda gave up on. */
  readonly deadLetterQueue: sqs.IQueue;
  /** With `serve`: the app's server, and its address. */
  readonly server?: lambda.WebFunction;
  readonly url?: string;
  /** Those of the server and the tasks. */
  private readonly otherGroups: ec2.ISecurityGroup[] = [];
  /** Always the same object, since CDK notes on it which stack a rule belongs to. */
  private ownConnections?: ec2.Connections;

  constructor(scope: Construct, id: string, props: DenoCronProps = {}) {
    super(scope, id);
    const settings = settingsOf(props, this);
    if (settings.serve) requireWebFunctions(this);
    // Kept until the process ends: CDK copies an asset at once, unless staging is turned off.
    const codeDir = scratchDirectory().path;
    const { manifest, warnings, localVariables } = buildAppSync(forBuild(settings), join(codeDir, APP_DIR));
    for (const warning of warnings) Annotations.of(this).addWarningV2("deno-cron-aws:build", printable(warning));
    for (const name of localVariables)
      Annotations.of(this).addWarningV2(`deno-cron-aws:variable-${name}`, mayBeMissing(name));

    const deployment = deploymentOf(this, settings, manifest);
    this.manifest = manifest;
    ({ app: this.app, timeline: this.timeline, timelineId: this.timelineId } = deployment);
    this.refuseTwin();

    const resources = new TimelineResources(this, deployment, settings.logRetentionDays ?? DEFAULT_LOG_RETENTION_DAYS);
    ({ table: this.table, logGroup: this.logGroup, deadLetterQueue: this.deadLetterQueue } = resources);
    const role = resources.createFunctionRole("JobRole");
    this.role = role;
    const serverRole = manifest.server && createServerRole(this);
    this.grantPrincipal = serverRole ? new SharedPrincipal([this.role, serverRole]) : this.role;
    if (manifest.kv) this.kvTable = resources.createKvTable(this.grantPrincipal);
    const serverDir = manifest.server && serverCode(join(codeDir, APP_DIR), manifest, deployment);

    const { architecture = "x86_64" } = settings;
    const { code, bucketName } = functionCode(this, codeDir, deployment);
    const common = { code, architecture: toLambdaArchitecture(architecture) };
    const layers =
      manifest.runtime === "deno" && manifest.jobs.some(needsProcess) ? [denoLayer(this, architecture)] : [];
    const environment = connectSecrets(
      Stack.of(this),
      this.grantPrincipal,
      deployment,
      settings.secrets,
      props.secrets,
    );
    grantFunctionUrls(this.grantPrincipal, settings.iamFunctions);
    const network = new Network(this, this.role, props);
    const longRuns = deployment.fargate ? new LongRuns(this, resources, role, architecture) : undefined;
    if (settings.keepFargate && !props.vpc) longRuns?.groupInDefaultVpc();
    const jobs = createJobFunctions(this, {
      ...{ jobs: manifest.jobs, resources, settings, props, network, role: this.role },
      addTask: (scheduled, job, placement) => {
        longRuns?.addTask(scheduled, { job, placement, layers: needsProcess(job) ? layers : [] });
        this.otherGroups.push(...(placement.securityGroups ?? []));
      },
      shared: (job) => ({
        ...common,
        layers: needsProcess(job) && !isLong(job) ? layers : [],
        environment: { ...environment, ...addressVariable(job, settings) },
      }),
    });
    this.functions = new Map([...jobs].map(([name, scheduled]) => [name, scheduled.function]));

    const placement = manifest.server ? network.placementOf() : {};
    this.otherGroups.push(...(placement.securityGroups ?? []));
    const server =
      serverRole && serverDir
        ? new Server(this, "Server", {
            ...{ resources, settings, codeDir: serverDir, role: serverRole, network: placement },
            environment: { ...carried(settings.environment), ...environment },
          })
        : undefined;
    [this.server, this.url] = [server?.function, server?.url];

    const sweeper = createSweeper(this, resources, common, [...jobs.values()]);
    longRuns?.letWatch(sweeper);
    const topicArn = settings.alarms && new Alarms(this, resources, sweeper.function, settings.alarms).topicArn;
    connectNotices(sweeper.function, deployment, settings, props, topicArn);
    addRevisionResource(
      this,
      sweeper,
      this.table,
      {
        TimelineId: this.timelineId,
        Revision: deployment.revision,
        AssetBucket: bucketName,
        Note: settings.note,
        DeadLetterUrl: this.deadLetterQueue.queueUrl,
        TopicArn: topicArn,
        NotifySecret: settings.secrets?.[NOTIFY_SECRET],
        ServerUrl: server?.url,
        ServerTarget: server?.target,
      },
      server?.helpers,
    );
    saveQueries(this, resources);
    explainToNag(this, "L1", "Node 24 is the newest runtime that is known to be generally available.");
  }

  /** The security groups of the jobs and the server that are in a VPC, as in `database.connections.allowDefaultPortFrom(cron)`. */
  get connections(): ec2.Connections {
    if (this.ownConnections) return this.ownConnections;
    const bound = [...this.functions.values()].filter((job) => job.isBoundToVpc);
    const groups = [...bound.flatMap((job) => job.connections.securityGroups), ...this.otherGroups];
    if (groups.length === 0)
      throw new DenoCronError(`${this.node.path}: no job is in a VPC, so there are no connections. Set the prop vpc.`);
    return (this.ownConnections = new ec2.Connections({
      securityGroups: [...new Set(groups)],
    }));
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
