import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { carrierOf, type Deployment } from "../lib/model/deployment/deployment.ts";
import type { JobVariables } from "../lib/runtime/runner/variables.ts";

/** Meant for Lambda's own Node process, or for ours. */
const NOT_FOR_THE_APP = /^(AWS_LAMBDA_(RUNTIME_API|HTTP_ENDPOINT)|NODE_OPTIONS|NODE_PATH|_HANDLER|DENO_CRON_AWS_.*)$/;

/** The function's variables, as the app is to get them. */
export function functionVariables({ variableNames }: Deployment): Omit<JobVariables, "secrets"> {
  const configured = variableNames.flatMap((name) => {
    const value = process.env[carrierOf(name)];
    return value === undefined ? [] : [[name, value] as const];
  });
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_FOR_THE_APP.test(name));
  // A Web Function has neither of these.
  const usual = { HOME: tmpdir(), PATH: `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin` };
  return {
    inherited: { ...usual, ...Object.fromEntries(inherited) },
    configured: Object.fromEntries(configured),
  };
}
