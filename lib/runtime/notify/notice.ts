import { plural, printable } from "../../model/messages/text.ts";
import { formatTime } from "../../model/schedule/index.ts";

export const NOTIFY_SECRET = "CRON_NOTIFY_URL";

const MAX_ERROR_LENGTH = 1000;
const NAMES_SHOWN = 10;

export type NoticeEvent = "failed" | "missed" | "recovered";

export interface Origin {
  readonly app: string;
  readonly timeline: string;
  readonly region: string;
}

/** What a plain webhook gets, as JSON. Users' programs read these fields. */
export interface Notice extends Origin {
  readonly event: NoticeEvent;
  readonly job: string;
  readonly executionId: string;
  readonly scheduledTime: string;
  readonly attempts: number;
  /** Already redacted, since it comes from the history. */
  readonly error: string | null;
  /** The failed executions or missed ticks since the last notice. */
  readonly count: number;
  readonly reminder: boolean;
  /** Set when one notice stands for many jobs. The other fields are then the first one's. */
  readonly jobs?: readonly string[];
  readonly test?: true;
}

export interface Words {
  readonly title: string;
  readonly details: string;
  /** Shows the execution's logs. */
  readonly command: string;
}

/** A notice as plain text. Each kind of receiver has to keep it plain. */
export function wordsOf(notice: Notice): Words {
  const { app, timeline, region, job, jobs, executionId, scheduledTime, attempts, error } = notice;
  const named =
    jobs && `Jobs: ${jobs.slice(0, NAMES_SHOWN).map(brief).join(", ")}${jobs.length > NAMES_SHOWN ? ", …" : ""}`;
  const details = [
    named,
    jobs && `The first is ${job}.`,
    `Scheduled for ${scheduledTime}${attempts > 0 ? `, ${plural(attempts, "attempt")}` : ""}.`,
    error && `Error: ${cut(error, MAX_ERROR_LENGTH)}`,
  ];
  const flags = Object.entries({ app, timeline, region }).map(([name, value]) => `--${name}=${shellWord(value)}`);
  return {
    title: printable(`${jobs ? plural(jobs.length, "job") : `Job ${job}`} ${happening(notice)} (${app}, ${timeline})`),
    details: printable(details.filter(Boolean).join("\n")),
    command: `deno-cron-aws logs ${executionId} ${flags.join(" ")}`,
  };
}

function happening({ event, count, reminder, test, jobs }: Notice): string {
  if (test) return "would be reported like this: this is a test";
  if (event === "recovered") return `recovered${count > 0 ? `, after ${plural(count, "more failure")}` : ""}`;
  if (event === "missed") return `missed ${plural(count, reminder ? "more tick" : "tick")}`;
  if (reminder) return `failed ${plural(count, "more time")}`;
  return count > 1 && !jobs ? `failed ${count} times` : "failed";
}

/** What `notify --test` sends. */
export function testNotice(origin: Origin, now: number): Notice {
  const scheduledTime = formatTime(now);
  const executionId = `${scheduledTime.replace(/[-:]/g, "")}-000000000000`;
  const error = "Nothing has failed. Somebody ran deno-cron-aws notify --test.";
  return {
    event: "failed",
    ...origin,
    job: "example",
    executionId,
    scheduledTime,
    attempts: 1,
    error,
    count: 1,
    reminder: false,
    test: true,
  };
}

/** Never within a character, which a receiver may refuse. */
export function cut(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…` : text;
}

function brief(name: string): string {
  return cut(name, 40);
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** For an SNS topic, whose subject has to be one line of under 100 ASCII characters. */
export function mailOf(notice: Notice): { Subject: string; Message: string } {
  const { title, details, command } = wordsOf(notice);
  return {
    Subject: title.replace(/[^ -~]/gu, "?").slice(0, 99),
    Message: `${title}\n\n${details}\n\nIts logs: ${command}\n`,
  };
}
