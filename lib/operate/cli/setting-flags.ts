import { Option, type Command } from "commander";
import type { Settings } from "../../compile/settings/settings.ts";

type Flag = [flags: string, description: string, parse?: (text: string, previous?: never) => unknown];

/** What is not a number is left as it is, for the settings' schema to refuse by name. */
const number = (text: string): unknown => (/^\d+$/.test(text) ? Number(text) : text);

const collect = (text: string, previous: string[] = []): string[] => [...previous, text];
const assign = (text: string, previous?: object): object => {
  const [name = "", ...value] = text.split("=");
  return { ...previous, [name]: value.join("=") };
};
const toggle = (text = "true"): unknown => (text === "true" || text === "false" ? text === "true" : text);

export const SETTING_FLAGS = {
  app: ["--app <name>", "the app's name, on AWS and locally (default: the project's name)"],
  timeline: ["--timeline <name>", "which copy of the app"],
  dialect: ["--dialect <name>", "how weekday numbers are read: standard (1 is Monday) or deno (1 is Sunday)"],
  runtime: ["--runtime <name>", "what runs the app: deno (default) or node"],
  bundle: ["--bundle", "ship one bundle in place of the app's own files", toggle],
  serve: ["--serve", "host the app's server too, open to the internet", toggle],
  domain: ["--domain <name>", "the server's own host name"],
  certificate: ["--certificate <arn>", "that name's ACM certificate, in us-east-1"],
  maxEnvironments: ["--max-environments <n>", "the cap on the server's scale; 0 lifts it (default: 16)", number],
  cronYaml: ["--cron-yaml <path>", "a cron.yaml whose jobs are added to the module's"],
  baseUrl: ["--base-url <url>", "where a cron.yaml's requests go"],
  targets: ["--target <name=url>", "where a target's requests go; can be repeated", assign],
  iamFunctions: [
    "--iam-function <arn>",
    "a function whose IAM-authenticated URL may be called; can be repeated",
    collect,
  ],
  envFile: ["--env-file <path>", "variables for the build and for local runs; can be repeated", collect],
  include: ["--include <glob>", "files that the app reads; can be repeated", collect],
  allowNet: ["--allow-net", "let the app use the network while the build loads it", toggle],
  allowRun: ["--allow-run", "let the app start processes while the build loads it", toggle],
  allowWrite: ["--allow-write", "let the app write outside its temporary folder while the build loads it", toggle],
  allowAws: ["--allow-aws", "give the app your AWS credentials while the build loads it", toggle],
  loadTimeout: ["--load-timeout <seconds>", "how long the build waits for the app to load (default: 30)", number],
  timezone: ["--timezone <zone>", "the IANA time zone of schedules that name none (default: UTC)"],
  root: ["--root <dir>", "the app's working directory (default: the nearest project folder)"],
  timeout: ["--timeout <seconds>", "how long an attempt may take, up to 86400 (default: 600)", number],
  maxDelay: ["--max-delay <seconds>", "skip a tick that would start later than this", number],
  memory: ["--memory <mb>", "each function's memory (default: 512)", number],
  grace: ["--grace <seconds>", "how long work that a handler did not await may go on (default: 30)", number],
  architecture: ["--architecture <name>", "x86_64 (default) or arm64"],
  alarms: ["--alarms <email-or-topic>", "create alarms that notify an email address or an SNS topic's ARN"],
  metrics: ["--metrics <level>", "trouble (default), timeline or job"],
  jitter: ["--jitter <minutes>", "spread deliveries over up to this many minutes", number],
  paused: ["--paused", "start jobs paused, until they are resumed", toggle],
  note: ["--note <text>", "text for the list of revisions (default: the git commit)"],
  profile: ["--profile <name>", "the AWS profile"],
  region: ["--region <code>", "the AWS region"],
} satisfies Partial<Record<keyof Settings, Flag>>;

const GROUP = "Settings (also in deno-cron-aws.json):";

export function addSettingFlags(command: Command): void {
  for (const [key, [flags, description, parse]] of Object.entries<Flag>(SETTING_FLAGS)) {
    const option = new Option(flags, description).helpGroup(GROUP);
    // A flag that is repeated is singular, and its setting plural.
    option.attributeName = () => key;
    command.addOption(
      parse ? option.argParser((text, previous: unknown) => parse(text, previous as undefined)) : option,
    );
    if (key === "serve")
      command.addOption(
        new Option("--no-serve", "do not host the app's server, and do not warn about it").helpGroup(GROUP),
      );
  }
}

/** The same settings from CDK's context, which has text from the command line and JSON's values from cdk.json. */
export function flagsFromContext(valueOf: (key: string) => unknown): object {
  const values = Object.entries<Flag>(SETTING_FLAGS).map(([key, [, , parse]]) => {
    const value = valueOf(key);
    return [key, typeof value === "string" && parse ? parse(value) : value] as const;
  });
  return Object.fromEntries(values);
}
