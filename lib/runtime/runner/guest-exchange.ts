import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { LAYOUT_FILE } from "../../model/manifest/layout.ts";
import { BUNDLE_FILE } from "../../model/manifest/manifest.ts";
import { FAREWELL_MS, INPUT_VARIABLE, lastOf, type GuestInput, type Message } from "../../model/protocol/protocol.ts";
import { safeCutter, type Secrets } from "../../model/secrets/redact.ts";
import { scratchDirectory } from "../disk/scratch.ts";
import { guestCommand, type Launch } from "./guest-command.ts";
import {
  supervise,
  type Environment,
  type Exit,
  type OutputSink,
  type Supervision,
  type TimeLimit,
} from "./supervisor.ts";

/** Set aside before the job starts, so that a job that fills the disk can still be reported. */
const REPORT_BYTES = 128 * 1024;
/** Deno says this of an entry that the guest serves all the same. */
const NOT_DENO_SERVE = 'warning: Detected export default { fetch }, did you mean to run "deno serve"?';

export interface GuestRequest extends Launch, Omit<Supervision, "isPastGrace" | "onStop" | "safeCut"> {
  readonly secrets: Secrets;
  readonly env: Environment;
  /** Given a reader of the report, for while the guest runs. */
  readonly onStart?: (read: () => readonly Message[]) => void;
  readonly input: Omit<
    GuestInput,
    "secretNames" | "usesKv" | "appUrl" | "isBundled" | "filesUrl" | "reportPath" | "releasePath" | "parentPid"
  >;
}

export interface GuestResult extends Exit {
  readonly messages: readonly Message[];
}

/** Gives a fresh guest its input and a temporary folder, and reads its report when it has ended. */
export async function askGuest(request: GuestRequest): Promise<GuestResult> {
  using scratch = scratchDirectory();
  const { app } = request;
  const { timeoutMs, releasePath } = holding(request.timeoutMs, join(scratch.path, "release"));
  const temp = join(scratch.path, "tmp");
  const input: GuestInput = {
    ...request.input,
    appUrl: pathToFileURL(join(app.dir, app.layout ? LAYOUT_FILE : BUNDLE_FILE)).href,
    secretNames: Object.keys(request.secrets),
    usesKv: request.kv ?? false,
    isBundled: !app.layout,
    filesUrl: pathToFileURL(app.filesDir + sep).href,
    reportPath: join(scratch.path, "report"),
    releasePath,
    parentPid: process.pid,
  };
  mkdirSync(temp);
  writeFileSync(input.reportPath, Buffer.alloc(REPORT_BYTES, " "));

  const command = guestCommand(request, scratch.path);
  const own = { TMPDIR: temp, TEMP: temp, TMP: temp, [INPUT_VARIABLE]: JSON.stringify(input) };
  const isPastGrace = (): boolean => {
    const messages = readReport(input.reportPath);
    const [threw, done] = [lastOf(messages, "threw"), lastOf(messages, "done")];
    if (threw) return Date.now() > threw.at + 2 * FAREWELL_MS;
    return Date.now() > (lastOf(messages, "returned")?.at ?? Infinity) + input.graceMs + (done ? FAREWELL_MS : 0);
  };
  // A handler that returns because it was told to stop has not done its work.
  let reported: Message[] | undefined;
  const onStop = (): void => void (reported = readReport(input.reportPath));
  const output: OutputSink = (line, stream) =>
    input.exportsFetch && line === NOT_DENO_SERVE ? undefined : request.output(line, stream);
  request.onStart?.(() => readReport(input.reportPath));
  const exit = await supervise(
    { ...command, cwd: app.cwd, env: { ...request.env, ...command.env, ...own } },
    {
      ...request,
      timeoutMs,
      output,
      isPastGrace: input.server ? undefined : isPastGrace,
      onStop,
      safeCut: safeCutter(request.secrets),
    },
  );
  return { ...exit, messages: reported ?? readReport(input.reportPath) };
}

/** A guest that has no time limit yet waits for a file, which is written when the limit comes. */
function holding(limit: TimeLimit, releasePath: string): { timeoutMs: TimeLimit; releasePath?: string } {
  if (typeof limit === "number") return { timeoutMs: limit };
  const released = limit.then((timeoutMs) => {
    if (timeoutMs !== undefined) writeFileSync(releasePath, "");
    return timeoutMs;
  });
  return { timeoutMs: released.catch(() => undefined), releasePath };
}

function readReport(path: string): Message[] {
  try {
    // The last piece is padding, or a message that was cut short.
    const lines = readFileSync(path, "utf8").split("\n").slice(0, -1);
    return lines.map((line) => JSON.parse(line) as Message);
  } catch {
    // A job that empties the temporary folder takes its report with it.
    return [];
  }
}
