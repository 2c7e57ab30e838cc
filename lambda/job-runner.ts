import { kvServices } from "../lib/runtime/kv/attempt-service.ts";
import { kvTableName } from "../lib/runtime/kv/names.ts";
import { attemptRunner, type AttemptRunner } from "../lib/runtime/runner/attempt-runner.ts";
import type { FetchedSecrets } from "../lib/runtime/runner/head-start.ts";
import type { FunctionSetup } from "./function-setup.ts";
import type { Observer } from "./observer.ts";
import { functionVariables } from "./variables.ts";

/** Runs attempts on AWS: in a function, or in a task. */
export function jobRunner(
  setup: FunctionSetup,
  observer: Observer,
  secrets: FetchedSecrets,
  signal?: AbortSignal,
): AttemptRunner {
  const { appDir, manifest, deployment, tools, credentials } = setup;
  return attemptRunner({
    ...{ appDir, manifest, tools, credentials, signal },
    timeline: deployment.timeline,
    graceMs: deployment.graceSeconds * 1000,
    variables() {
      if (secrets instanceof Error) throw secrets;
      const { inherited, configured } = functionVariables(deployment);
      return { inherited: { ...inherited, _X_AMZN_TRACE_ID: observer.traceHeader }, configured, secrets };
    },
    services: [
      observer.spans,
      ...kvServices(manifest, () => setup.store.table.sibling(kvTableName(deployment.timelineId))),
    ],
    output: (attempt) => observer.log.output(attempt),
  });
}
