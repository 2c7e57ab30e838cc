import type { Writable } from "node:stream";
import type { Attempt, EngineEvent } from "../engine/types.ts";
import type { OutputSink } from "../runner/child.ts";
import type { AttemptContext } from "../runner/companion.ts";
import { formatTime } from "../schedule/index.ts";
import { describeEvent, type Level } from "./words.ts";
import { writeLine } from "./write.ts";

export interface LogContext {
  readonly app: string;
  readonly timeline: string;
  readonly traceId?: string;
}

/** One JSON line for each event and each line of a job's output. */
export class JsonLog {
  constructor(
    private readonly stream: Writable,
    private readonly context: LogContext,
  ) {}

  event(event: EngineEvent): void {
    const { level, message } = describeEvent(event);
    if (event.kind !== "attempt") {
      const about =
        event.kind === "booked" ? aboutAttempt(event.attempt) : event.kind === "dropped" ? aboutDelivery(event) : {};
      void this.write(level, { event: event.kind, job: event.job, ...about, message });
      return;
    }
    const { record } = event;
    const about = { job: record.job, ...aboutAttempt(record) };
    for (const warning of record.warnings ?? [])
      void this.write("WARN", { event: "warning", ...about, message: warning });
    void this.write(level, {
      event: "attempt",
      ...about,
      status: record.status,
      reason: record.failure?.reason ?? record.skipReason,
      durationMs: record.endedAt && record.endedAt - record.startedAt,
      message,
      stack: record.failure?.stack,
    });
  }

  /** What a job prints is only ever the text of `message`, so it cannot pass for an event or a metric. */
  output({ job, attempt, redact }: AttemptContext): OutputSink {
    const about = { event: "output", job: job.name, ...aboutAttempt(attempt) };
    return (message, stream) =>
      this.write(stream === "stderr" ? "ERROR" : "INFO", { ...about, stream, message: redact(message) });
  }

  /** Straight to the stream: console.log would add a prefix. */
  write(level: Level, fields: object): void | Promise<void> {
    return writeLine(
      this.stream,
      JSON.stringify({ timestamp: new Date().toISOString(), level, ...this.context, ...fields }),
    );
  }
}

function aboutAttempt({ executionId, attempt, scheduledTime }: Attempt): object {
  return { executionId, attempt, scheduledTime: formatTime(scheduledTime) };
}

function aboutDelivery({ delivery, why }: Extract<EngineEvent, { kind: "dropped" }>): object {
  const which =
    delivery.kind === "retry"
      ? { executionId: delivery.executionId }
      : { scheduledTime: formatTime(delivery.scheduledTime) };
  return { ...which, reason: why };
}
