import { expect, test } from "vitest";
import { appVariables } from "../../../lib/runtime/runner/variables.ts";

test("DENO_DEPLOYMENT_ID is the revision, unless the environment setting has it", () => {
  const idWith = (given) =>
    appVariables({ inherited: {}, configured: {}, secrets: {}, ...given }, { revision: "r1" } as any, "production").env
      .DENO_DEPLOYMENT_ID;
  const own = { DENO_DEPLOYMENT_ID: "own" };
  expect([idWith({}), idWith({ inherited: own }), idWith({ configured: own })]).toEqual(["r1", "r1", "own"]);
});
