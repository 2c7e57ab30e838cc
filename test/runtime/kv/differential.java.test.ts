import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { folder } from "../../support/app.ts";
import { startAws } from "../../support/aws.ts";
import { hasJava, startDynamoDbLocal } from "../../support/dynamodb-local.ts";
import { inJob, kvTable, onDeno } from "../../support/kv.ts";
import { size } from "../../support/sizes.ts";

const read = (name) => readFileSync(new URL(name, import.meta.url), "utf8");
const onSqlite = (script) => onDeno({ path: join(folder(), "kv.sqlite") }, script);
/** No fault is injected here, so the calls go past the proxy. */
const tableOn = (aws) => kvTable(aws, aws.dynamo);
const EDGES = read("show.js") + read("edges.js");

// Amazon's DynamoDB Local, or without Java, dynalite. Local mode is always dynalite.
let amazon, local, edges;
beforeAll(async () => {
  [amazon, local] = [await startAws(hasJava ? await startDynamoDbLocal() : undefined), await startAws()];
  edges = await onSqlite(EDGES);
});

test("the edge cases meet each of Deno's limits once", () => {
  const refusals = edges.filter((text) => text.includes("(max "));
  expect(new Set(refusals).size).toBe(10);
  expect(refusals).toHaveLength(11);
});

describe.each(["deno", "node"])("on %s", (runtime) => {
  const seeds = Array.from({ length: size(1, 1, 10) }, (_, index) => 2 * index + (runtime === "deno" ? 1 : 2));

  test.each(seeds)("random operations give what Deno's own SQLite KV gives (seed %i)", async (seed) => {
    const script = `const SEED = ${seed}, STEPS = ${size(120, 120, 400)};\n${read("show.js")}${read("operations.js")}`;
    const expected = await onSqlite(script);
    for (const seen of ["ok,boolean true", "ok,boolean false", "refused: TypeError", "KvU64", "k".repeat(2020)])
      expect(expected.join()).toContain(seen);
    expect(await inJob(runtime, await tableOn(amazon), script)).toEqual(expected);
  });

  test("the limits, refusals, odd values and operations that are not awaited are as in Deno", async () => {
    expect(await inJob(runtime, await tableOn(runtime === "deno" ? amazon : local), EDGES)).toEqual(edges);
  });
});

test("on node, :memory: is as in Deno too", async () => {
  expect(await inJob("node", await tableOn(local), EDGES, ":memory:")).toEqual(edges);
});
