import * as v from "valibot";
import {
  describeRange,
  isWithin,
  MAX_DELAY_RANGE,
  MEMORY_RANGE,
  SHORT_TIMEOUT_RANGE,
  TIMEOUT_RANGE,
  type Range,
} from "../../model/limits/limits.ts";
import { IN_APP } from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { didYouMean, quote } from "../../model/messages/text.ts";
import type { Settings } from "./settings.ts";

const LOG_RETENTION_DAYS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

/** Set by Lambda or by us. */
const RESERVED_VARIABLE =
  /^(AWS_(REGION|DEFAULT_REGION|EXECUTION_ENV|ACCESS_KEY|ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN|LAMBDA_(FUNCTION_.*|LOG_(GROUP|STREAM)_NAME|RUNTIME_API|INITIALIZATION_TYPE))|LAMBDA_(TASK_ROOT|RUNTIME_DIR)|DENO_CRON_AWS_.*|CRON_(JOB|SCHEDULED_TIME|ATTEMPT|EXECUTION_ID|TIMELINE))$/;

/** The last form is a value that CDK resolves later. */
const ALARM_TARGET = /^[^\s@:]+@[^\s@]+\.[^\s@]+$|^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$|\$\{Token\[/;

const SECRET_REFERENCE = /^[\w/+=.@:-]+(#.+)?$|\$\{Token\[/;

const flag = v.boolean("Use true or false.");
const text = v.pipe(v.string("Use a string."), v.nonEmpty("Use at least one character."));
const address = v.pipe(
  text,
  v.check(
    (value) =>
      value === IN_APP || value.includes("${Token[") || (/^https?:\/\/[^\s@?#\\]+$/.test(value) && URL.canParse(value)),
    "Use an http or https URL with no password, query or fragment, such as https://shop.example.com.",
  ),
);
const label = v.pipe(text, v.regex(/^\P{Cc}{1,256}$/u, "Use at most 256 printable characters."));

function within(range: Range): v.GenericSchema<number> {
  return v.custom<number>((value) => isWithin(value, range), `Use ${describeRange(range)}.`);
}

function oneOf<const T extends readonly (string | number)[]>(options: T): v.GenericSchema<T[number]> {
  return v.picklist(options, `Use one of ${options.join(", ")}.`);
}

function settingsObject(entries: v.ObjectEntries): v.GenericSchema {
  const known = Object.keys(entries);
  const message = (issue: v.StrictObjectIssue): string =>
    issue.expected === "never"
      ? `is not a setting.${didYouMean(String(issue.input), known) || ` Use ${known.join(", ")}.`}`
      : "Use an object.";
  return v.partial(v.strictObject(entries, message));
}

const variableName = v.pipe(
  v.string(),
  v.regex(
    /^[a-zA-Z][a-zA-Z0-9_]+$/,
    "is not a name that Lambda allows. Use a letter, then one or more letters, digits or _.",
  ),
  v.check((name) => !RESERVED_VARIABLE.test(name), "is set by Lambda or by deno-cron-aws. Use another name."),
);

const jobEntries = {
  timeout: within(TIMEOUT_RANGE),
  memory: within(MEMORY_RANGE),
  maxDelay: within(MAX_DELAY_RANGE),
  environment: v.record(variableName, v.string("Use a string."), "Use an object of names and values."),
};

/** Made on first use, since a command that is given no setting has nothing to check. */
let schema: v.GenericSchema | undefined;

const createSchema = (): v.GenericSchema =>
  settingsObject({
    ...jobEntries,
    entry: text,
    cronYaml: text,
    baseUrl: address,
    targets: v.record(v.string(), address, "Use an object of targets and their base URLs."),
    iamFunctions: v.array(
      v.pipe(text, v.regex(/^arn:[\w-]+:lambda:|\$\{Token\[/, "Use a function's ARN.")),
      "Use a list of ARNs.",
    ),
    root: text,
    app: label,
    timeline: label,
    dialect: oneOf(["standard", "deno"]),
    timezone: text,
    runtime: oneOf(["deno", "node"]),
    bundle: flag,
    serve: flag,
    domain: v.pipe(
      text,
      v.regex(
        /^([a-z\d]([a-z\d-]*[a-z\d])?\.)+[a-z][a-z\d-]+$/,
        "Use a host name in lower case, such as shop.example.com.",
      ),
    ),
    certificate: v.pipe(
      text,
      v.regex(
        /^arn:aws:acm:us-east-1:\d{12}:certificate\/[\w-]+$|\$\{Token\[/,
        "Use the ARN of an ACM certificate in us-east-1, as CloudFront requires.",
      ),
    ),
    maxEnvironments: v.custom<number>(
      (value) => value === 0 || (Number.isInteger(value) && Number(value) >= 2),
      "Use a whole number from 2 up, or 0 for no cap.",
    ),
    include: v.array(text, "Use a list of globs."),
    envFile: v.union([text, v.array(text)], "Use a path, or a list of them."),
    secrets: v.record(
      v.string(),
      v.pipe(text, v.regex(SECRET_REFERENCE, "Use a Secrets Manager secret's name or ARN, never its value.")),
      "Use an object of variable names and secrets.",
    ),
    parameterStore: flag,
    allowNet: flag,
    allowRun: flag,
    allowWrite: flag,
    allowAws: flag,
    loadTimeout: within(SHORT_TIMEOUT_RANGE),
    architecture: oneOf(["x86_64", "arm64"]),
    jobs: v.record(v.string(), settingsObject(jobEntries), "Use an object with a key for each job's name."),
    grace: within({ min: 0, max: SHORT_TIMEOUT_RANGE.max, unit: "seconds" }),
    historyDays: within({ min: 2, max: 3650, unit: "days" }),
    logRetentionDays: oneOf(LOG_RETENTION_DAYS),
    alarms: v.pipe(text, v.regex(ALARM_TARGET, "Use an email address or an SNS topic's ARN.")),
    metrics: oneOf(["trouble", "timeline", "job"]),
    jitter: within({ min: 0, max: 60, unit: "minutes" }),
    paused: flag,
    keepFargate: flag,
    note: text,
    profile: text,
    region: v.pipe(text, v.regex(/^[a-z]+(-[a-z]+)+-\d+$/, "Use a region's code, such as eu-west-1.")),
  } satisfies Record<keyof Settings, unknown>);

/** Checks settings from any source. `placeOf` names a setting as the user wrote it. */
export function checkSettings(input: unknown, placeOf: (path: string) => string): Settings {
  const result = v.safeParse((schema ??= createSchema()), input);
  if (result.success) return input as Settings;
  throw new DenoCronError(
    result.issues.map(({ path = [], message, input }) => {
      const place = placeOf(path.map(({ key }) => String(key)).join("."));
      if (message.startsWith("is ")) return `${place} ${message}`;
      const secret =
        path.some(({ key }) => key === "environment" || key === "secrets") || /:\/\/.*[@?]/.test(String(input));
      return `${place} cannot be ${secret ? unshown(input) : quote(input)}. ${message}`;
    }),
  );
}

function unshown(value: unknown): string {
  if (typeof value === "string") return "this value, which is not shown since it may be secret";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}
