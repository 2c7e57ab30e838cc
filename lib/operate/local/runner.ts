import { hostDeno, RUNTIME_DIR } from "../../compile/files/installation.ts";
import { DEFAULT_GRACE_SECONDS } from "../../model/limits/limits.ts";
import type { Runner } from "../../runtime/engine/types.ts";
import { kvServices } from "../../runtime/kv/attempt-service.ts";
import { kvTableName } from "../../runtime/kv/names.ts";
import { attemptRunner, type AttemptRunnerOptions } from "../../runtime/runner/attempt-runner.ts";
import { spanCollector } from "../../runtime/telemetry/span-collector.ts";
import { clientConfig } from "../account/account.ts";
import { rehearsingReadOnly } from "./read-only.ts";
import type { Revision } from "./revision.ts";
import type { LocalStore } from "./store.ts";
import { localVariables } from "./variables.ts";

export interface LocalRunnerOptions extends Pick<AttemptRunnerOptions, "output" | "signal"> {
  readonly cacheDir: string;
  readonly onFault: (message: string) => void;
}

/** The handler's own runner, with this machine's Deno, variables and state in place of Lambda's. */
export function localRunner(local: LocalStore, revision: Revision, options: LocalRunnerOptions): Runner {
  const { appDir, manifest, settings } = revision;
  const { cacheDir, output, signal, onFault } = options;
  const runner = attemptRunner({
    ...{ appDir, manifest, output, signal },
    credentials: () => clientConfig(settings).credentials(),
    tools: { deno: hostDeno, guestDir: RUNTIME_DIR, cacheDir },
    timeline: local.timeline,
    graceMs: (settings.grace ?? DEFAULT_GRACE_SECONDS) * 1000,
    variables: ({ name }) => localVariables(settings, name),
    services: [
      ...kvServices(manifest, () => local.store.table.sibling(kvTableName(local.timelineId))),
      spanCollector({
        spans: ({ job, attempt }, spans) => local.logs.addSpans(job.id, attempt, spans),
        trouble: (_context, message) => onFault(message),
      }),
    ],
  });
  return rehearsingReadOnly(runner, appDir);
}
