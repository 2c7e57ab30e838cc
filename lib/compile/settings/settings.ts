import type { MetricLevel } from "../../model/deployment/deployment.ts";
import type { Architecture } from "../../model/manifest/layout.ts";
import type { Runtime } from "../../model/manifest/manifest.ts";
import type { Dialect } from "../../model/schedule/index.ts";

export type { Architecture };

export interface JobSettings {
  /**
   * Seconds that one attempt may take, up to a day. Above 1,740 the job runs on Fargate.
   * @default 600
   */
  readonly timeout?: number;
  /**
   * Megabytes for the job's function or task.
   * @default 512
   */
  readonly memory?: number;
  /**
   * Seconds after its time at which a tick is skipped rather than started.
   * @default - the newest tick runs however late it is
   */
  readonly maxDelay?: number;
  /**
   * Environment variables. They are visible in the template, so keep secrets out of them.
   * @default - none
   */
  readonly environment?: Readonly<Record<string, string>>;
}

/** The settings that flags, `deno-cron-aws.json` and the construct's props have in common. */
export interface Settings extends JobSettings {
  /** The app's main module, a cron.yaml, or a folder that `build` wrote. */
  readonly entry?: string;
  /**
   * A cron.yaml whose jobs are added to those of the entry's module.
   * @default - none
   */
  readonly cronYaml?: string;
  /**
   * Where the requests of a cron.yaml go, unless they have a target.
   * @default - with a module as the entry, straight to its `Deno.serve` handler
   */
  readonly baseUrl?: string;
  /**
   * The base URL of each target, or `app` for the entry's own handler.
   * @default - none
   */
  readonly targets?: Readonly<Record<string, string>>;
  /**
   * The ARNs of functions whose IAM-authenticated URLs the jobs may call.
   * @default - none
   */
  readonly iamFunctions?: readonly string[];
  /**
   * The folder that is the app's working directory.
   * @default - the nearest folder above the entry with a deno.json, package.json, deno-cron-aws.json or .git
   */
  readonly root?: string;
  /**
   * With the timeline, it names every resource. Changing it deploys a new copy with an empty table.
   * @default - the project's name; in your own stack, the construct's path
   */
  readonly app?: string;
  /**
   * Which copy of the app this is. Only `production` keeps its data when its stack is deleted.
   * @default "production"
   */
  readonly timeline?: string;
  /**
   * How weekday numbers and reversed ranges are read.
   * @default - "standard", with a warning for each job that "deno" reads differently
   */
  readonly dialect?: Dialect;
  /**
   * The IANA time zone of jobs that name none.
   * @default "UTC"
   */
  readonly timezone?: string;
  /**
   * What runs the app. `node` needs no layer, and has only a part of the `Deno` namespace.
   * @default "deno"
   */
  readonly runtime?: Runtime;
  /**
   * Ships one bundle in place of the app's own files and its dependencies. On the node runtime the app always is.
   * @default false
   */
  readonly bundle?: boolean;
  /**
   * Hosts the app's server, open to the internet. `false` silences the warning that it stays behind.
   * @default - not hosted
   */
  readonly serve?: boolean;
  /**
   * The server's own host name, through CloudFront. In `deno-cron-aws.json` it is for production alone.
   * @default - the name that Lambda gives it
   */
  readonly domain?: string;
  /** The ARN of the domain's certificate, in us-east-1. */
  readonly certificate?: string;
  /**
   * The most execution environments that the server may have, each with up to 64 requests at once. 0 lifts the cap.
   * @default 16
   */
  readonly maxEnvironments?: number;
  /**
   * Globs, from the app's root, of the files that it reads. `!` excludes.
   * @default - none
   */
  readonly include?: readonly string[];
  /**
   * Files with variables for the build and for local runs. Their values are never deployed.
   * @default - none
   */
  readonly envFile?: string | readonly string[];
  /**
   * Secrets Manager secrets by variable name, each as `<name or ARN>` or `<name or ARN>#<JSON field>`.
   * @default - none
   */
  readonly secrets?: Readonly<Record<string, string>>;
  /**
   * Whether jobs get what `secrets set` has stored. Turning it off saves one call for each delivery.
   * @default true
   */
  readonly parameterStore?: boolean;
  /** Lets the app's top-level code use the network during a build. @default false */
  readonly allowNet?: boolean;
  /** Lets it start processes. @default false */
  readonly allowRun?: boolean;
  /** Lets it write outside its temporary folder. @default false */
  readonly allowWrite?: boolean;
  /** Gives it your AWS credentials. @default false */
  readonly allowAws?: boolean;
  /**
   * Seconds for which a build waits for the app to load.
   * @default 30
   */
  readonly loadTimeout?: number;
  /** @default "x86_64" */
  readonly architecture?: Architecture;
  /**
   * Overrides by job name. They win over the options in the app's code.
   * @default - none
   */
  readonly jobs?: Readonly<Record<string, JobSettings>>;
  /**
   * Seconds for which work that a handler did not await may go on.
   * @default 30
   */
  readonly grace?: number;
  /**
   * Days for which attempts stay in the history.
   * @default 30
   */
  readonly historyDays?: number;
  /**
   * Days for which logs are kept: one of the periods that CloudWatch Logs offers.
   * @default 30
   */
  readonly logRetentionDays?: number;
  /**
   * An email address or an SNS topic's ARN. Setting it creates the alarms.
   * @default - no alarms
   */
  readonly alarms?: string;
  /**
   * `timeline` adds runs, duration and lateness to the metrics of trouble; `job` also gives each job its own.
   * @default "trouble"
   */
  readonly metrics?: MetricLevel;
  /**
   * Minutes over which to spread each job's deliveries, at most half the time between two of its ticks.
   * @default 0
   */
  readonly jitter?: number;
  /**
   * Whether jobs that were never paused or resumed start paused.
   * @default false
   */
  readonly paused?: boolean;
  /**
   * Keeps what long jobs need when no job is long any more, so that a run that is under way can finish.
   * @default - false; `deploy` sets it during such a run
   */
  readonly keepFargate?: boolean;
  /**
   * Text for the list of revisions.
   * @default - none; `deploy` gives the git commit
   */
  readonly note?: string;
  /** The AWS profile that commands use. The construct ignores it. */
  readonly profile?: string;
  /** The AWS region that commands use. The construct takes its stack's. */
  readonly region?: string;
}

export type EntrySettings = Settings & { readonly entry: string };
