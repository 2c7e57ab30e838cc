// What the construct tells the handler. They ship together, so most of this is not a stored format.

/** A function's code holds the built app and its deployment, beside the handler and the guests. */
export const APP_DIR = "app";
export const DEPLOYMENT_FILE = "deployment.json";

export const TABLE_VARIABLE = "DENO_CRON_AWS_TABLE";
export const SCHEDULER_ROLE_VARIABLE = "DENO_CRON_AWS_SCHEDULER_ROLE";
/** JSON: the Secrets Manager secret behind each variable. */
export const SECRETS_VARIABLE = "DENO_CRON_AWS_SECRETS";
/** The address of the function's request, if it was not known when the app was built. */
export const ADDRESS_VARIABLE = "DENO_CRON_AWS_ADDRESS";

/** For the sweeper: the ARN of the alarms' topic. */
export const TOPIC_VARIABLE = "DENO_CRON_AWS_TOPIC";
/** JSON, for a long job's function: a TaskLaunch. */
export const LAUNCH_VARIABLE = "DENO_CRON_AWS_LAUNCH";
/** JSON, for its task: a Handover. */
export const HANDOVER_VARIABLE = "DENO_CRON_AWS_HANDOVER";
export const TASK_CONTAINER = "job";

export interface TaskLaunch {
  readonly taskDefinition: string;
  /** Unset for those of the default VPC. */
  readonly subnets?: readonly string[];
  readonly securityGroups: readonly string[];
  readonly publicIp: boolean;
}

/** The attempt that a task is started for, and who holds its lock until the task does. */
export interface Handover {
  readonly job: string;
  readonly jobId: string;
  readonly executionId: string;
  readonly attempt: number;
  readonly owner: string;
}

/** These would send the handler's own AWS calls to the app's endpoint, or take its credentials away. */
const STEERS_THE_SDK = /^AWS_(ENDPOINT_URL(_\w+)?|PROFILE|CONFIG_FILE|SHARED_CREDENTIALS_FILE)$/;

/** The function's variable that carries one of the `environment` setting to the app. */
export function carrierOf(name: string): string {
  return STEERS_THE_SDK.test(name) ? `DENO_CRON_AWS_APP_${name}` : name;
}

/** Deno's place within the layer. Lambda unpacks layers into /opt, and has /opt/bin on its PATH. */
export const LAYER_DENO = "bin/deno";

/** Each metric is billed, so by default only trouble is counted, and only for the timeline as a whole. */
export type MetricLevel = "trouble" | "timeline" | "job";

export interface Deployment {
  readonly app: string;
  readonly timeline: string;
  readonly project: string;
  readonly timelineId: string;
  /** A digest of the build and of the settings that it was deployed with. */
  readonly revision: string;
  readonly functionSuffix: string;
  readonly historyDays: number;
  readonly graceSeconds: number;
  readonly metrics: MetricLevel;
  readonly parameterStore: boolean;
  /** The variables of the environment setting, for all jobs or for any one. */
  readonly variableNames: readonly string[];
  /** The server's own host name. Only CloudFront can then reach it. */
  readonly domain?: string;
  /** Whether the timeline has a cluster for long jobs, which has the timeline's id for its name. */
  readonly fargate?: boolean;
}

// These stay in deployed templates, where a rollback by any later release looks for them.

export const REVISION_RESOURCE_TYPE = "Custom::DenoCronRevision";
/** In that resource's metadata: the logical ids of all of the construct's resources and outputs. */
export const MEMBERS_KEY = "deno-cron-aws:members";

export interface RevisionProperties {
  readonly TimelineId: string;
  readonly Revision: string;
  readonly AssetBucket: string;
  readonly Note?: string;
  /** For `doctor`. */
  readonly DeadLetterUrl?: string;
  /** For `doctor` and `notify`. */
  readonly TopicArn?: string;
  /** A reference to the secret, and never its value. */
  readonly NotifySecret?: string;
  readonly ServerUrl?: string;
  /** With a domain: the name that its DNS record has to point to. */
  readonly ServerTarget?: string;
}
