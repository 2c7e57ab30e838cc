import { Duration, Stack, Token } from "aws-cdk-lib";
import type * as acm from "aws-cdk-lib/aws-certificatemanager";
import type * as ec2 from "aws-cdk-lib/aws-ec2";
import type * as lambda from "aws-cdk-lib/aws-lambda";
import type * as sns from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import { DenoCronError } from "../../model/messages/errors.ts";
import { withSettingsFile } from "../settings/file.ts";
import { checkSettings } from "../settings/schema.ts";
import type { EntrySettings, JobSettings, Settings } from "../settings/settings.ts";
import { toSecretReference, type SecretProp } from "./secrets.ts";

/** Set where the props already hold their settings file, which another look might take for another app's. */
export const SETTLED_CONTEXT = "deno-cron-aws:settled";

export interface NetworkProps {
  /**
   * Runs jobs in this VPC, and connects the server to it. Their subnets need a NAT gateway, or endpoints for DynamoDB, EventBridge Scheduler,
   * SSM (unless `parameterStore` is false) and Secrets Manager (with `secrets`).
   * @default - no VPC
   */
  readonly vpc?: ec2.IVpc;
  /** @default - the VPC's private subnets */
  readonly vpcSubnets?: ec2.SubnetSelection;
  /** @default - one group for all jobs in the VPC, which allows all outbound traffic */
  readonly securityGroups?: ec2.ISecurityGroup[];
}

export interface DenoCronJobProps extends Omit<JobSettings, "timeout">, NetworkProps {
  /**
   * How long one attempt may take, as a Duration or in seconds.
   * @default Duration.minutes(10)
   */
  readonly timeout?: Duration | number;
}

/** Whatever is not given here is taken from the nearest `deno-cron-aws.json`. */
export interface DenoCronProps
  extends
    Omit<Settings, keyof JobSettings | "jobs" | "architecture" | "alarms" | "secrets" | "certificate">,
    DenoCronJobProps {
  /**
   * An email address, an SNS topic or its ARN. Setting it creates the alarms.
   * @default - no alarms
   */
  readonly alarms?: string | sns.ITopic;
  /**
   * Secrets Manager secrets by variable name. They are fetched for each delivery.
   * @default - none
   */
  readonly secrets?: Readonly<Record<string, SecretProp>>;
  /** The certificate of `domain`, or its ARN. It must be in us-east-1. */
  readonly certificate?: string | acm.ICertificate;
  /** @default "x86_64" */
  readonly architecture?: Settings["architecture"] | lambda.Architecture;
  /**
   * Overrides by job name. They win over the options in the app's code.
   * @default - none
   */
  readonly jobs?: Readonly<Record<string, DenoCronJobProps>>;
}

/** The props that are plain settings, checked and joined with the settings file. */
export function settingsOf(props: DenoCronProps, scope: Construct): EntrySettings {
  const { path } = scope.node;
  const { architecture, alarms, certificate, secrets = {}, jobs = {} } = props;
  const plain = {
    ...plainJobProps(props),
    architecture: typeof architecture === "object" ? architecture.name : architecture,
    alarms: typeof alarms === "object" ? alarms.topicArn : alarms,
    certificate: typeof certificate === "object" ? certificate.certificateArn : certificate,
    secrets: Object.fromEntries(
      Object.entries(secrets).map(([name, secret]) => [name, toSecretReference(secret, Stack.of(scope))]),
    ),
    jobs: Object.fromEntries(Object.entries(jobs).map(([name, job]) => [name, plainJobProps(job)])),
  };
  const checked = checkSettings(plain, (key) => `${path}: the prop ${key}`);
  const { entry, ...settings } = scope.node.tryGetContext(SETTLED_CONTEXT) ? checked : withSettingsFile(checked);
  if (!entry)
    throw new DenoCronError(
      `${path}: the prop entry is missing. Name the app's main module, as in { entry: "main.ts" }.`,
    );
  for (const key of ["app", "timeline"] as const) {
    if (Token.isUnresolved(settings[key]))
      throw new DenoCronError(`${path}: the prop ${key} is a token. Use a plain string: it names the resources.`);
  }
  return { ...settings, entry };
}

function plainJobProps(props: DenoCronJobProps): object {
  const { timeout } = props;
  const plain = Object.entries(props).filter(([key]) => !["vpc", "vpcSubnets", "securityGroups"].includes(key));
  return { ...Object.fromEntries(plain), timeout: timeout instanceof Duration ? timeout.toSeconds() : timeout };
}

/** The settings for the build. It cannot know a value that CloudFormation resolves, so it gets a stand-in. */
export function forBuild(settings: EntrySettings): EntrySettings {
  const variables = Object.entries(settings.environment ?? {});
  const environment = variables.map(
    ([name, value]) => [name, Token.isUnresolved(value) ? "known-after-deploy" : value] as const,
  );
  return { ...settings, environment: Object.fromEntries(environment) };
}

/** The settings that only the template shows, as text that is the same in every synth: tokens are numbered as they come. */
export function forTemplate(settings: Settings): string {
  const { environment, jobs, secrets, architecture, iamFunctions } = settings;
  const { alarms, maxEnvironments, logRetentionDays, certificate } = settings;
  const all = [
    environment,
    jobs,
    secrets,
    architecture,
    iamFunctions,
    alarms,
    maxEnvironments,
    logRetentionDays,
    certificate,
  ];
  return JSON.stringify(all).replace(/(\$\{Token\[[^\]]*)\.\d+\]/g, "$1]");
}
