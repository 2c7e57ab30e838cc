import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { hostDeno, RUNTIME_DIR } from "../../compile/files/installation.ts";
import { codeOf, DenoCronError } from "../../model/messages/errors.ts";
import { SERVER } from "../../model/names/names.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import { kvTableName } from "../../runtime/kv/names.ts";
import { AppKeeper } from "../../runtime/server/app-keeper.ts";
import { createFront } from "../../runtime/server/front.ts";
import { directVisitor } from "../../runtime/server/visitor.ts";
import { JsonLog, type LogEntry } from "../../runtime/telemetry/json-log.ts";
import type { Revision } from "./revision.ts";
import type { LocalStore } from "./store.ts";
import { localVariables } from "./variables.ts";

const DEFAULT_SERVE_PORT = 8000;
const RELOAD_GRACE_MS = 1000;

/** The Web Function's own front, on 127.0.0.1, with this machine's Deno, variables and state. */
export class LocalServer implements AsyncDisposable {
  private readonly cache = scratchDirectory();
  private readonly keeper: AppKeeper;
  private readonly front: Server;

  constructor(
    local: LocalStore,
    private revision: Revision,
    show: (entry: LogEntry) => void | Promise<void>,
  ) {
    const sink = (entry: LogEntry): void | Promise<void> => {
      // Log files are by execution, and expire whole, so each day is one.
      local.logs.append({ ...entry, executionId: `${SERVER}-${new Date().toISOString().slice(0, 10)}` });
      return show(entry);
    };
    const log = new JsonLog(sink, { app: local.app, timeline: local.timeline }).server();
    this.keeper = new AppKeeper({
      log: log.event,
      graceMs: RELOAD_GRACE_MS,
      launch: () => {
        const { appDir, manifest, settings } = this.revision;
        return {
          ...{ appDir, manifest, timeline: local.timeline, output: log.output },
          tools: { deno: hostDeno, guestDir: RUNTIME_DIR, cacheDir: this.cache.path },
          variables: localVariables(settings),
          kvTable: () => local.store.table.sibling(kvTableName(local.timelineId)),
        };
      },
    });
    this.front = createFront({ keeper: this.keeper, visitorOf: directVisitor });
  }

  /** Returns its URL. Requests wait until a revision has started. */
  async listen(port = DEFAULT_SERVE_PORT): Promise<string> {
    await once(this.front.listen(port, "127.0.0.1"), "listening").catch((cause: unknown) => {
      const why = codeOf(cause) === "EADDRINUSE" ? "is in use" : `cannot be opened (${codeOf(cause)})`;
      throw new DenoCronError(`The server's port ${port} ${why}. Choose another with --serve-port.`, { cause });
    });
    return `http://127.0.0.1:${(this.front.address() as AddressInfo).port}`;
  }

  /** Resolves with whether the revision has come to serve. */
  start(revision: Revision): Promise<boolean> {
    this.revision = revision;
    return this.keeper.start();
  }

  /** Resolves when no process is left that runs an earlier revision's files. */
  drained(): Promise<void> {
    return this.keeper.drained();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.front.close().closeAllConnections();
    await this.keeper.stop();
  }
}
