import type * as AsyncHooks from "node:async_hooks";
import type { OutgoingMessage } from "node:http";
import type * as Net from "node:net";
import { after, stackAbove, wrap, type AnyFunction } from "../patching/patch.ts";
import type { Activity } from "./activity.ts";
import type { Connection } from "./connection.ts";
import type { TimerHandle } from "./timers.ts";
import { watchTimers } from "./watch-globals.ts";

export const NETWORK_MODULES = ["net", "tls", "http", "https", "http2"];

export interface BuiltinPatcher {
  onBuiltin(name: string, module: object): void;
}

/** Returns a loader of `node:` modules that prepares each one for the app on first use. With `activity`, it watches them too. */
export function builtinLoader(
  load: (name: string) => unknown,
  activity: Activity | undefined,
  extras: readonly BuiltinPatcher[],
): (name: string) => unknown {
  const prepared = new Set<string>();
  return function builtin(specifier) {
    const name = specifier.replace(/^node:/, "");
    const module = load(`node:${name}`);
    if (module === undefined) throw new Error(`This runtime has no module "node:${name}".`);
    if (prepared.has(name)) return module;
    prepared.add(name);

    for (const extra of extras) extra.onBuiltin(name, module as object);
    if (name === "fs") builtin("fs/promises");
    if (name !== "net" && NETWORK_MODULES.includes(name)) builtin("net");
    if (!activity) return module;
    if (name === "timers") watchTimers(module as object, activity);
    if (name === "timers/promises") watchAllTimers(load("node:async_hooks") as typeof AsyncHooks, activity);
    if (name === "net") watchSockets(module as typeof Net, activity);
    return module;
  };
}

type Socket = Net.Socket & {
  /** The socket that a TLS socket wraps. */
  _parent?: Socket | null;
  _httpMessage?: OutgoingMessage;
  server?: unknown;
};

function watchSockets({ Socket }: typeof Net, activity: Activity): void {
  // A TLS socket and the one that it wraps are one connection: they have one handle, so to release either releases both.
  const known = new WeakMap<Socket, { connection: Connection; layers: Socket[] }>();
  const isInUse = (socket: Socket): boolean => !socket.destroyed && (socket.connecting || Boolean(socket._httpMessage));
  const connectionOf = (socket: Socket): Connection | undefined => {
    // Standard streams and pipes to subprocesses are sockets too, but have no peer address.
    if (!known.has(socket) && !socket.destroyed && (socket.connecting || socket.remotePort !== undefined)) {
      const wrapped = socket._parent && known.get(socket._parent);
      const layers = wrapped?.layers ?? [];
      const connection = wrapped?.connection ?? activity.open(socket, () => layers.some(isInUse));
      layers.push(socket);
      known.set(socket, { connection, layers });
      socket.once("close", () => activity.connections.delete(connection));
      // With the `onread` option, what arrives goes to the callback that is kept here, and is never pushed.
      const onread = Object.getOwnPropertySymbols(socket).find(({ description }) => description === "kBufferCb");
      if (onread && Reflect.get(socket, onread)) wrap(socket, onread, receiving);
    }
    return known.get(socket)?.connection;
  };
  const receiving = (deliver: AnyFunction): AnyFunction =>
    function (this: Socket, ...args: unknown[]) {
      const connection = connectionOf(this);
      // Noted first, because a listener may send the next request at once.
      connection?.note("received");
      const call = (): unknown => deliver.apply(this, args);
      // A socket's callbacks would keep the context in which it was opened, though it is the job's reply that they bring.
      return connection?.ofJob && !connection.isGateway ? activity.asJob(call) : call();
    };
  after(Socket.prototype, "connect", function (this: Socket) {
    connectionOf(this);
  });
  after(Socket.prototype, "write", function (this: Socket) {
    const connection = connectionOf(this);
    if (connection && this._httpMessage?.getHeader("upgrade") === "websocket") connection.isWebSocket = true;
    // What a server writes is itself the reply.
    connection?.note(this.server ? "received" : "sent");
  });
  wrap(Socket.prototype, "push", receiving);
}

/** For timers that are set past our wrappers: by `node:timers/promises`, or on Deno by a name from `node:timers`. */
function watchAllTimers(hooks: typeof AsyncHooks, activity: Activity): void {
  const init = (_id: number, type: string, _cause: number, made: object): void => {
    if (type !== "Timeout") return;
    const origin = stackAbove(init, 20);
    const [ofJob, awaited] = [activity.isJobCode(), /new Promise|timers\/promises/.test(origin.split("\n", 11).join())];
    // It is complete only once its maker has returned.
    queueMicrotask(() => {
      const { _idleTimeout: delay, _repeat } = made as { _idleTimeout: number; _repeat: unknown };
      const facts = {
        delay,
        dueAt: Date.now() + delay,
        repeats: Boolean(_repeat),
        awaited,
        origin,
        ofJob,
      };
      if (!activity.timers.has(made as TimerHandle)) activity.timers.add(made as TimerHandle, facts);
    });
  };
  hooks.createHook({ init }).enable();
}
