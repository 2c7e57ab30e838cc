import { after, stackAbove, wrap, type AnyFunction } from "../patching/patch.ts";
import type { Activity } from "./activity.ts";
import type { Holder } from "./connection.ts";
import type { TimerHandle } from "./timers.ts";

/** Taking a stack is slow, and no pool looks after itself more often than this. */
const HOUSEKEEPING_MS = 1000;

/** Shows the activity tracker the timers that are set through `owner`. */
export function watchTimers(owner: object, activity: Activity): void {
  const firedSites = new Set<string>();
  for (const name of ["setTimeout", "setInterval"]) {
    wrap(owner, name, (original) => {
      return function setTimer(callback: unknown, ms: unknown, ...rest: unknown[]) {
        const delay = Number(ms) || 0;
        const ofJob = activity.isJobCode();
        const atLoad = activity.phase === "loading" || activity.phase === "loaded";
        const origin = atLoad || delay >= HOUSEKEEPING_MS ? stackAbove(setTimer) : "";
        const [, site = "", caller = ""] = origin.split("\n");
        // A timeout that is set again after it has fired is an interval in all but name.
        const repeats = name === "setInterval" || (atLoad && firedSites.has(site));
        function noted(this: unknown, ...args: unknown[]): void {
          firedSites.add(site);
          (callback as AnyFunction).apply(this, args);
        }
        const handle = original(
          atLoad && typeof callback === "function" ? noted : callback,
          ms,
          ...rest,
        ) as TimerHandle;
        const awaited = caller.includes("new Promise") || (atLoad && String(callback).includes("[native code]"));
        activity.timers.add(handle, {
          delay,
          dueAt: Date.now() + delay,
          repeats,
          awaited,
          origin,
          site: delay >= HOUSEKEEPING_MS ? site : undefined,
          ofJob,
        });
        return handle;
      };
    });
  }
}

/** Shows the activity tracker the requests, WebSockets and workers of the web platform. */
export function watchWebApis(activity: Activity): void {
  wrap(
    globalThis,
    "fetch",
    (original) =>
      (...args: unknown[]) =>
        activity.during(() => original(...args) as Promise<unknown>),
  );
  afterNew("WebSocket", (socket) => watchWebSocket(socket, activity));
  afterNew("Worker", (worker, prototype) => watchWorker(worker as WebWorker, prototype, activity));
}

/** Deno waits for such a signal while it has a listener, by a timer that nothing can see. So one is set beside it. */
export function watchTimeoutSignals(activity: Activity): void {
  wrap(AbortSignal, "timeout", (original) => (ms: number) => {
    const signal = original.call(AbortSignal, ms) as AbortSignal;
    const dueAt = Date.now() + ms;
    let timer: NodeJS.Timeout | undefined;
    if (!activity.probe) return signal;
    after(signal, "addEventListener", () => (timer ??= setTimeout(() => undefined, dueAt - Date.now())));
    after(signal, "removeEventListener", () => clearTimeout(timer));
    return signal;
  });
}

function watchWebSocket(socket: EventTarget, activity: Activity): void {
  const connection = activity.open(undefined);
  const forget = (): boolean => activity.connections.delete(connection);
  connection.isWebSocket = true;
  socket.addEventListener("message", () => connection.note("received"));
  socket.addEventListener("close", forget);
  after(socket, "send", () => connection.note("sent"));
  after(socket, "close", forget);
}

interface WebWorker extends EventTarget {
  postMessage(message: unknown): void;
}

/** Whether a worker is busy cannot be seen. So it is taken to be, for as long as it owes the job an answer. */
function watchWorker(worker: WebWorker, prototype: object, activity: Activity): void {
  const post = worker.postMessage.bind(worker);
  let owesFirstWord = activity.isJobCode();
  let unanswered = 0;
  const connection = activity.open(holderOf(worker, prototype), () => {
    if (hasEnded(post)) activity.connections.delete(connection);
    return activity.connections.has(connection) && (owesFirstWord || unanswered > 0);
  });
  // Top-level code may be waiting for a worker's first word.
  connection.lastActive = Date.now();
  worker.addEventListener("message", () => {
    connection.note("received");
    owesFirstWord = false;
    // A handler that is still there to hear an answer knows whether more are to come.
    unanswered = activity.phase === "draining" ? Math.max(unanswered - 1, 0) : 0;
  });
  after(worker, "postMessage", () => {
    connection.note("sent");
    if (activity.isJobCode()) unanswered++;
  });
  after(worker, "terminate", () => activity.connections.delete(connection));
}

/** Deno counts a worker's refs through the one method that has a symbol without a description. Its version is pinned. */
function holderOf(worker: WebWorker, prototype: object): Holder | undefined {
  const key = Object.getOwnPropertySymbols(prototype).find(({ description }) => description === undefined);
  if (!key) return undefined;
  let isHeld = true;
  const hold = (wanted: boolean): void => {
    if (wanted !== isHeld) (Reflect.get(worker, key) as AnyFunction).call(worker, wanted);
    isHeld = wanted;
  };
  return { ref: () => hold(true), unref: () => hold(false) };
}

/** No event tells of a worker's end. But only for one that runs does Deno refuse a message that cannot be cloned. */
function hasEnded(post: WebWorker["postMessage"]): boolean {
  try {
    post(Symbol());
    return true;
  } catch {
    return false;
  }
}

/** Calls the listener with each new instance of a global class. */
function afterNew(className: string, listener: (made: EventTarget, prototype: object) => void): void {
  wrap(globalThis, className, (original) => {
    function Watched(...args: unknown[]): EventTarget {
      const made = Reflect.construct(original, args, new.target) as EventTarget;
      listener(made, original.prototype as object);
      return made;
    }
    Watched.prototype = original.prototype as object;
    return Watched;
  });
}
