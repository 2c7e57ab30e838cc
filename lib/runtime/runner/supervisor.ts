import { spawn, spawnSync, type ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import type { SafeCut } from "../../model/secrets/redact.ts";
import { pipeLines } from "./lines.ts";
import { MARK_VARIABLE, startWatchdog } from "./watchdog.ts";

// A child process's whole life. Nothing else starts, signals or ends the app's process, but the watchdog if we die.

/** Starts every mark of this process, so that another can find what it leaves behind. */
export const SUPERVISOR_ID = randomUUID();
/** From asking a child to stop, to killing it. */
const SIGTERM_MS = 1000;
const WATCH_MS = 50;
const WATCHES_PER_GRACE_CHECK = 10;
/** How long output may keep coming from a process that escaped the kill. */
const DRAIN_MS = 3000;

export type Stream = "stdout" | "stderr";
export type OutputSink = (line: string, stream: Stream) => void | Promise<void>;
export type Environment = Readonly<Record<string, string | undefined>>;
export type StopReason = "timeout" | "grace" | "memory" | "interrupted";

export interface Command {
  readonly file: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Environment;
}

/** In milliseconds. For a child that is started before it may work, a promise of them, or of undefined if it never may. */
export type TimeLimit = number | Promise<number | undefined>;

export interface Supervision {
  readonly timeoutMs: TimeLimit;
  readonly memoryMb?: number;
  readonly isPastGrace?: () => boolean;
  readonly signal?: AbortSignal;
  /** Called just before the child is told to stop. */
  readonly onStop?: () => void;
  readonly output: OutputSink;
  /** Where a line that is too long may be split. */
  readonly safeCut?: SafeCut;
}

export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  /** Why we ended it, if we did. */
  readonly stopped?: StopReason;
  /** Whether V8 said that its heap was full. */
  readonly heapExhausted: boolean;
}

/** Runs a command within limits. When the promise settles, its process and all that it started are gone. */
export async function supervise({ file, args, cwd, env }: Command, supervision: Supervision): Promise<Exit> {
  // Node's own error would quote the value, which may be a secret.
  const unfit = Object.keys(env).find((name) => env[name]?.includes("\0"));
  if (unfit) throw new Error(`${unfit} holds a NUL character, which no variable can`);
  const mark = `${SUPERVISOR_ID}.${randomUUID()}`;
  using watchdog = startWatchdog(mark, typeof supervision.timeoutMs === "number" ? supervision.timeoutMs : Infinity);
  const child = spawn(file, args, {
    cwd,
    env: { ...env, [MARK_VARIABLE]: mark },
    stdio: ["ignore", "pipe", "pipe"],
    detached: process.platform !== "win32",
  });
  const exited = once(child, "exit") as Promise<[number | null, NodeJS.Signals | null]>;
  const { pid } = child;
  // Without a pid the process never started, and this rejects with the reason.
  if (pid === undefined) throw new Error(String(await exited));
  watchdog.guard(-pid);
  // When memory runs out, Linux is to pick the child and not us.
  unlessGone(() => writeFileSync(`/proc/${pid}/oom_score_adj`, "1000"));

  let heapExhausted = false;
  const piped = Promise.all(
    (["stdout", "stderr"] as const).map((stream) =>
      pipeLines(
        child[stream],
        (line) => {
          heapExhausted ||= stream === "stderr" && /fatal.*out of memory/i.test(line.slice(0, 200));
          return supervision.output(line, stream);
        },
        supervision.safeCut,
      ),
    ),
  );

  let stopped: StopReason | undefined;
  let lastChance: NodeJS.Timeout | undefined;
  const timeoutMs = await Promise.race([supervision.timeoutMs, exited.then(() => Infinity)]);
  if (timeoutMs === undefined) killTree(child, pid, mark);
  const stopWatching = watchLimits(pid, timeoutMs ?? Infinity, supervision, (reason) => {
    if (stopped) return;
    stopped = reason;
    supervision.onStop?.();
    // Windows has no signal that a process can hear.
    const isHeard = reason !== "memory" && process.platform !== "win32" && child.kill("SIGTERM");
    lastChance = setTimeout(killTree, isHeard ? SIGTERM_MS : 0, child, pid, mark);
  });
  const [code, signal] = await exited;
  clearTimeout(lastChance);
  stopWatching();
  killTree(child, pid, mark);

  const giveUp = setTimeout(() => [child.stdout, child.stderr].forEach((stream) => stream.destroy()), DRAIN_MS);
  await piped;
  clearTimeout(giveUp);
  return { code, signal, stopped, heapExhausted };
}

function watchLimits(
  pid: number,
  timeoutMs: number,
  limits: Supervision,
  stop: (reason: StopReason) => void,
): () => void {
  const deadline = timeoutMs < Infinity ? setTimeout(stop, timeoutMs, "timeout") : undefined;
  // A timer sleeps with a laptop, while the lock's lease runs out by the wall clock.
  const endsAt = Date.now() + timeoutMs;
  let watches = 0;
  const watch = setInterval(() => {
    if (limits.signal?.aborted) stop("interrupted");
    else if (Date.now() > endsAt) stop("timeout");
    else if (limits.memoryMb !== undefined && privateMemoryMb(pid) > limits.memoryMb) stop("memory");
    else if (++watches % WATCHES_PER_GRACE_CHECK === 0 && limits.isPastGrace?.()) stop("grace");
  }, WATCH_MS);
  return () => {
    clearTimeout(deadline);
    clearInterval(watch);
  };
}

/** Kills a process group and, on Linux, every other process that carries the mark. */
function killTree(child: ChildProcess, pid: number, mark: string): void {
  if (process.platform === "win32") {
    // Once the child has exited, Windows may give its pid to any other process.
    if (child.exitCode === null && child.signalCode === null)
      spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { stdio: "ignore" });
    return;
  }
  unlessGone(() => process.kill(-pid, "SIGKILL"));
  killMarked(mark);
}

/** Kills what a supervisor that has died left running, where the system lets that be found. */
export function killOrphansOf(supervisorId: string): void {
  killMarked(`${supervisorId}.`);
}

function killMarked(mark: string): void {
  const entry = `${MARK_VARIABLE}=${mark}`;
  const killed = new Set<string>();
  for (let found = true; found;) {
    found = false;
    for (const other of unlessGone(() => readdirSync("/proc")) ?? []) {
      if (!/^\d+$/.test(other) || killed.has(other) || !readProc(`${other}/environ`).includes(entry)) continue;
      unlessGone(() => process.kill(Number(other), "SIGKILL"));
      killed.add(other);
      found = true;
    }
  }
}

/** The megabytes that a process cannot give back. 0 where the system does not say. */
function privateMemoryMb(pid: number): number {
  return Number(/^RssAnon:\s*(\d+)/m.exec(readProc(`${pid}/status`))?.[1] ?? 0) / 1024;
}

function readProc(path: string): string {
  return unlessGone(() => readFileSync(`/proc/${path}`, "latin1")) ?? "";
}

/** A process can be gone, or someone else's, at any moment, and /proc is Linux's alone. */
function unlessGone<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
