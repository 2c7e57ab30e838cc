import type { Writable } from "node:stream";
import { styleText } from "node:util";
import type { EngineEvent } from "../engine/types.ts";
import type { OutputSink } from "../runner/child.ts";
import { printable } from "../text.ts";
import { describeEvent, type Level } from "./words.ts";
import { writeLine } from "./write.ts";

const COLOURS = { INFO: "cyan", WARN: "yellow", ERROR: "red" } as const;

/** The same events and output as in the JSON log, for a person at a terminal. */
export class TerminalLog {
  constructor(private readonly stream: Writable & { hasColors?: () => boolean }) {}

  event(event: EngineEvent): void {
    const { level, message } = describeEvent(event);
    if (event.kind !== "attempt") return this.note(event.job, level, message);
    const { job, warnings = [], failure } = event.record;
    for (const warning of warnings) this.note(job, "WARN", `warning: ${warning}`);
    const frames = failure?.stack?.match(/^( {4}at |Caused by: ).*$/gm) ?? [];
    this.note(job, level, [message, ...frames].join("\n"));
  }

  /** Marks each line with a bar, which no event has. */
  output(job: string): OutputSink {
    return (line) => writeLine(this.stream, `${this.prefix(job)} │ ${printable(line)}`);
  }

  private note(job: string, level: Level, message: string): void {
    const text = printable(message).replaceAll("\n", "\n  ");
    void writeLine(this.stream, `${this.prefix(job)} ${this.paint(COLOURS[level], text)}`);
  }

  private prefix(job: string): string {
    return `${this.paint("dim", new Date().toISOString().slice(11, 19) + "Z")} [${printable(job)}]`;
  }

  private paint(style: Parameters<typeof styleText>[0], text: string): string {
    return this.stream.hasColors?.() ? styleText(style, text) : text;
  }
}
