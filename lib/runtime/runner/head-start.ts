import { isDeepStrictEqual } from "node:util";
import type { Job } from "../../model/manifest/manifest.ts";
import type { Attempt, Outcome, Runner } from "../engine/types.ts";
import type { AttemptRunner } from "./attempt-runner.ts";

/** The secrets, or why they cannot be had. */
export type FetchedSecrets = Readonly<Record<string, string>> | Error;

export interface HeadStartOptions {
  readonly runnerWith: (secrets: FetchedSecrets) => AttemptRunner;
  readonly fetchSecrets: () => Promise<FetchedSecrets>;
  /** What the last fetch brought, or none at first. A wrong guess still gets Deno read from disk while the fetch waits. */
  readonly lastSecrets: FetchedSecrets;
}

interface Held {
  readonly attempt: Attempt;
  readonly secrets: FetchedSecrets;
  readonly release: (timeoutMs: number | undefined) => void;
  readonly outcome: Promise<Outcome>;
}

/**
 * Starts an attempt's process while the lock is being claimed, and holds it before it loads the app. It is used only
 * if it is the very process that would be started now, and is otherwise killed. One of these serves one delivery.
 */
export class HeadStartRunner implements Runner, AsyncDisposable {
  private secrets: FetchedSecrets = {};
  private held?: Held;
  private isDisposed = false;

  constructor(private readonly options: HeadStartOptions) {}

  async prepare(job: Job, likely: Attempt | undefined): Promise<void> {
    const { lastSecrets, fetchSecrets } = this.options;
    if (likely) this.hold(job, likely, lastSecrets);
    this.secrets = await fetchSecrets();
    if (!likely || isDeepStrictEqual(this.held?.secrets, this.secrets)) return;
    await this.abandon();
    this.hold(job, likely, this.secrets);
  }

  async run(job: Job, attempt: Attempt, timeoutMs: number): Promise<Outcome> {
    const { held } = this;
    if (held && isDeepStrictEqual(held.attempt, attempt)) {
      this.held = undefined;
      held.release(timeoutMs);
      return held.outcome;
    }
    await this.abandon();
    return this.options.runnerWith(this.secrets).run(job, attempt, timeoutMs);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.isDisposed = true;
    await this.abandon();
  }

  private hold(job: Job, attempt: Attempt, secrets: FetchedSecrets): void {
    if (this.isDisposed) return;
    let release: Held["release"] = () => undefined;
    const outcome = this.options.runnerWith(secrets).run(job, attempt, new Promise((resolve) => (release = resolve)));
    // A failure to start is reported only if the attempt is claimed.
    outcome.catch(() => undefined);
    this.held = { attempt, secrets, release, outcome };
  }

  private async abandon(): Promise<void> {
    const { held } = this;
    this.held = undefined;
    held?.release(undefined);
    await held?.outcome.catch(() => undefined);
  }
}
