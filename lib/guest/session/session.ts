import type { AsyncLocalStorage } from "node:async_hooks";
import type * as Timers from "node:timers";
import type * as Util from "node:util";
import {
  FAREWELL_MS,
  INPUT_VARIABLE,
  type Message,
  type GuestInput,
  type Thrown,
} from "../../model/protocol/protocol.ts";
import { redactor, type Secrets } from "../../model/secrets/redact.ts";
import { Activity } from "../activity/activity.ts";
import { builtinLoader } from "../activity/node-builtins.ts";
import { watchTimers, watchWebApis } from "../activity/watch-globals.ts";
import { define, later, stackAbove, wrap } from "../patching/patch.ts";
import type { EnvAccess } from "../stand-ins/dotenv.ts";
import { inAppRequest } from "../stand-ins/in-app-request.ts";
import { Registry } from "../stand-ins/registry.ts";
import { Sandbox } from "../stand-ins/sandbox.ts";
import { Servers } from "../stand-ins/servers.ts";
import { inCronSpan, yieldTelemetry } from "../stand-ins/telemetry.ts";
import { awaitRelease } from "./hold.ts";
import { awaitLoad, pause, type Loaded, type Progress } from "./load.ts";
import type { Entry, Platform } from "./platform.ts";
import { runServer } from "./server-session.ts";
import { addStandIns, entryOf, provideKv, serveExport, type Surroundings } from "./surroundings.ts";
import { describeThrown } from "./thrown.ts";

/** A longer wait after the handler means that it left work behind, even if we could not see what. */
const NOTICEABLE_MS = 400;
/** Keeps a job's report within the space that is set aside for it. */
const MAX_NOTES = 4;

/** Loads the app, then serves it, or lists its jobs or runs one of them and ends the process. */
export async function runGuest(platform: Platform): Promise<void> {
  const input = JSON.parse(platform.takeVariable(INPUT_VARIABLE) ?? "") as GuestInput;
  awaitRelease(platform, input);
  if (input.server) return runServer(platform, input);
  const session = new Session(platform, input);
  await session.run().catch((error: unknown) => session.fail(error));
}

class Session {
  private readonly write: (text: string) => void;
  private readonly activity: Activity;
  private readonly registry = new Registry();
  private readonly servers = new Servers();
  private readonly around: Surroundings;
  private context?: AsyncLocalStorage<true>;
  private secrets: Secrets = {};
  private readonly sent = new Map<string, number>();

  constructor(
    private readonly platform: Platform,
    private readonly input: GuestInput,
  ) {
    this.write = platform.openReport(input.reportPath);
    this.activity = new Activity(() => {
      const timer = (platform.builtin("node:timers") as typeof Timers).setInterval(() => undefined, 3_600_000);
      return () => clearInterval(timer);
    });
    this.around = { platform, input, activity: this.activity, servers: this.servers };
  }

  async run(): Promise<void> {
    const { job } = this.input;
    const { servers, around } = this;
    const entry = await entryOf(around, this.registry);
    const { deno, builtin } = this.prepare(entry.url);
    const { hasEnded, ...loaded } = await this.load(entry, deno, builtin);
    this.activity.stopWaiting();
    const mayExport = hasEnded && (job === undefined || this.input.exportsFetch);
    const exportsFetch = mayExport && (await serveExport(around, deno, entry));
    this.sendRegistrations();
    const { main, ports, entryPort, listens } = servers;
    this.send({ type: "loaded", ...loaded, serves: main !== undefined, ports, entryPort, listens, exportsFetch });
    try {
      if (job !== undefined) await this.runJob(job);
      this.send({ type: "done" });
    } catch (error) {
      this.send({ type: "threw", thrown: this.describe(error), at: Date.now() });
      // A report of the failure, to a monitor for one, is seldom awaited.
      await this.drainBriefly();
    }
    if (job !== undefined) await this.announceEnd();
    this.platform.exit();
  }

  private async announceEnd(): Promise<void> {
    try {
      if (this.inJobContext(() => this.platform.announceEnd())) await this.drainBriefly();
    } catch (error) {
      // The attempt has its result already.
      this.warn(`A listener for SIGTERM threw: ${this.describe(error).message.slice(0, 500)}`);
    }
  }

  private async drainBriefly(): Promise<void> {
    this.activity.enter("draining", FAREWELL_MS);
    await Promise.race([this.activity.idle(), pause(FAREWELL_MS)]);
  }

  fail(error: unknown): never {
    this.sendRegistrations();
    this.send({ type: "threw", thrown: this.describe(error), at: Date.now() });
    this.platform.exit();
  }

  private async load(entry: Entry, deno: Record<string, unknown>, builtin: (name: string) => unknown): Promise<Loaded> {
    const { activity, input } = this;
    const { job, startupNeverEnds } = input;
    activity.locate = entry.locate;
    // A job's process knows better than the code what it is waiting for.
    activity.mayDeclareMore = job === undefined ? entry.hasWaitingCalls : () => !input.request && !this.handlerOf(job);
    this.servers.isOfEntry = (stack) => entry.isCalling(stack);
    await provideKv(this.around, deno, this.warn.bind(this));
    for (const name of entry.builtins) builtin(name);
    if (entry.ownsTelemetry) yieldTelemetry();
    const start = (progress: Progress): Promise<void> =>
      entry.start(progress, builtin).catch((error: unknown) => this.fail(error));
    return awaitLoad(
      start,
      activity,
      job === undefined ? undefined : { startupNeverEnds, isDeclared: () => this.handlerOf(job) !== undefined },
    );
  }

  private prepare(entryUrl: string): { deno: Record<string, unknown>; builtin: (name: string) => unknown } {
    const { activity, platform, input } = this;
    const sandbox = input.denied && new Sandbox(input.denied, (message) => this.send(message));
    const deno = platform.prepare(activity, this.servers, entryUrl, sandbox);
    platform.watch?.(activity);
    const env = deno.env as EnvAccess;
    this.secrets = Object.fromEntries(input.secretNames.map((name) => [name, env.get(name) ?? ""]));
    const standIns = addStandIns(this.around, deno);
    sandbox?.onGlobals(deno);
    define(deno, "cron", this.registry.cron);
    wrap(deno, "exit", (original) => {
      const exit = (code?: number): void => {
        this.send({ type: "exit", stack: stackAbove(exit) });
        original(code);
      };
      return exit;
    });
    watchTimers(globalThis, activity);
    watchWebApis(activity);
    platform.onEmptyLoop(() => activity.onEmptyLoop());
    platform.onUncaught((error) => {
      this.sendRegistrations();
      this.note({ type: "uncaught", thrown: this.describe(error) });
    });

    const watchParent = (): void =>
      platform.parentPid() === input.parentPid ? later(1000, watchParent) : platform.exit();
    if (input.parentPid !== undefined) watchParent();
    const patchers = sandbox ? standIns.toSpliced(1, 0, sandbox) : standIns;
    const builtin = builtinLoader(platform.builtin.bind(platform), activity, patchers);
    platform.alwaysLoaded.forEach(builtin);
    return { deno, builtin };
  }

  private handlerOf(job: string): (() => unknown) | undefined {
    const { request } = this.input;
    if (!request) return this.registry.handlerOf(job);
    const server = this.servers.main;
    return (
      server && (async () => this.send({ type: "replied", reply: await inAppRequest(server, request, this.secrets) }))
    );
  }

  private async runJob(job: string): Promise<void> {
    const { activity } = this;
    const handler = this.handlerOf(job);
    if (!handler) return this.send({ type: "missing" });
    this.registry.onCall = (_name, stack) => {
      this.warn(
        "Deno.cron() was called after the app had loaded, so that job is never deployed. Call it at the top level.",
        stack,
      );
    };

    activity.enter("running");
    await this.inJobContext(() => inCronSpan(job, this.input.schedule, handler));
    this.send({ type: "returned", at: Date.now() });

    activity.enter("draining", this.input.graceMs);
    if (activity.dropsTimer)
      this.warn("The handler left a timer that is due after the grace time, so it never fires. Await it, or clear it.");
    const leftovers = activity.hasLeftovers;
    const start = Date.now();
    await activity.idle();
    if (leftovers || (!activity.sawForeignWork && activity.waitedMs > NOTICEABLE_MS)) {
      this.warn(
        `Work that the handler did not await went on for ${Date.now() - start} ms after it returned. Await it.`,
      );
    }
  }

  /** If what the top-level code began is at work too, only the async context tells its offspring from the job's. */
  private inJobContext(handler: () => unknown): unknown {
    if (!this.context && !this.activity.hasBackground) return handler();
    const hooks = this.platform.builtin("node:async_hooks") as { AsyncLocalStorage: typeof AsyncLocalStorage };
    const context = (this.context ??= new hooks.AsyncLocalStorage<true>());
    this.activity.isJobCode = () => context.getStore() === true;
    this.activity.asJob = (work) => context.run(true, work);
    return this.activity.asJob(handler);
  }

  private sendRegistrations(): void {
    if (this.input.job !== undefined) return;
    this.send({ type: "registered", registrations: this.registry.registrations() });
  }

  private describe(error: unknown): Thrown {
    const inspect = (value: unknown): string =>
      (this.platform.builtin("node:util") as typeof Util).inspect(value, { maxStringLength: null });
    return describeThrown(error, inspect, redactor(this.secrets));
  }

  private warn(text: string, stack?: string): void {
    this.note({ type: "warning", text, stack });
  }

  private note(message: Message): void {
    const count = this.sent.get(message.type) ?? 0;
    this.sent.set(message.type, count + 1);
    if (count < MAX_NOTES) this.send(message);
  }

  private send(message: Message): void {
    this.write(`${JSON.stringify(message)}\n`);
  }
}
