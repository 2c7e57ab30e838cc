import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { timelineId } from "../../../lib/model/names/names.ts";
import { readSqlite } from "../../../lib/operate/kv-transfer/sqlite.ts";
import { kvTableName } from "../../../lib/runtime/kv/names.ts";
import { Table } from "../../../lib/runtime/store/table.ts";
import { writeDeployed } from "../../../lib/runtime/store/timeline-record.ts";
import { eventually, folder } from "../../support/app.ts";
import { startAws, tableSchema } from "../../support/aws.ts";
import { cli, startCli } from "../../support/command.ts";
import { hasJava, startDynamoDbLocal } from "../../support/dynamodb-local.ts";
import { checkOperatorPolicy } from "../../support/iam.ts";
import { kvTable, onDeno, startHttp1Kv, startKv } from "../../support/kv.ts";
import { FULL } from "../../support/sizes.ts";

const DIGEST = `const { createHash } = await import("node:crypto");
  const hash = createHash("sha256");
  let keys = 0;
  for await (const { key, value } of kv.list({ prefix: [] }, { batchSize: 500 })) {
    hash.update(JSON.stringify([key.map(String), value instanceof Deno.KvU64 ? String(value.value) : value]));
    keys++;
  }
  console.log(JSON.stringify([keys, hash.digest("hex")]));`;

let aws, work, env;
const args = (...rest) => ["kv", ...rest, "--app", "shop", "--json"];
const kv = (...rest) => cli(work, args(...rest), { env });
const file = (name) => ({ path: join(work, name) });

beforeAll(async () => {
  aws = await startAws(hasJava ? await startDynamoDbLocal() : undefined);
  work = folder();
  env = { AWS_ENDPOINT_URL: aws.dynamoUrl };
  const id = timelineId("shop", "production");
  await aws.createTable(tableSchema(kvTableName(id), "B"));
  await aws.createTable(tableSchema(id, "S"));
  const record: any = { app: "shop", timeline: "production", timelineId: id, revision: "r", deployedAt: 0 };
  await writeDeployed(new Table(aws.dynamo, id), { record, jobs: [] });
});

const KEYS = FULL ? 100_000 : 10_000;

test(`${KEYS} keys come back identical, in bounded memory, after an import that was interrupted`, async () => {
  const filled = await onDeno(
    file("in.db"),
    `for (let batch = 0; batch < ${KEYS / 1000}; batch++) {
      const operation = kv.atomic();
      for (let i = batch * 1000; i < (batch + 1) * 1000; i++) {
        const value = [{ i, text: "é".repeat(i % 50) }, new Deno.KvU64(BigInt(i)), new Uint8Array(i % 4)][i % 3];
        operation.set([["user", i % 7, i % 2 === 0][i % 3], i], value, { expireIn: i === 5 ? 86_400_000 : undefined });
      }
      await operation.commit();
    }
    ${DIGEST}`,
  );
  // The heap is too small for the keys, so the commands pass only if they stream.
  const inSmallHeap = (AWS_ENDPOINT_URL, ...rest) =>
    startCli(work, args(...rest), { env: { AWS_ENDPOINT_URL, NODE_OPTIONS: "--max-old-space-size=48" } });
  const interrupted = inSmallHeap(aws.url, "import", "in.db");
  await eventually(() => expect(aws.calls.length).toBeGreaterThan(50), 60_000);
  interrupted.child.kill("SIGKILL");
  expect(await interrupted.ended).toMatchObject({ code: null, stdout: "" });
  expect(await checkOperatorPolicy(aws.calls)).toContain("dynamodb:BatchWriteItem");

  const copy = (...rest) => inSmallHeap(aws.dynamoUrl, ...rest).ended;
  for (const { json, stderr } of [await copy("import", "in.db"), await copy("export", "out.db")])
    expect([json.keys, stderr]).toEqual([
      KEYS,
      expect.stringMatching(`${FULL ? 50_000 : KEYS} keys copied[^]*${KEYS} keys verified`),
    ]);
  expect([filled[0], await onDeno(file("out.db"), DIGEST)]).toEqual([KEYS, filled]);

  const expiries = async (name) => {
    const found = [];
    for await (const { expireAt } of readSqlite(file(name).path)) if (expireAt) found.push(expireAt);
    return found;
  };
  expect(await expiries("out.db")).toEqual([expect.toSatisfy((time) => time > Date.now() + 8e7)]);
  expect((await kv("export", "out.db")).stderr).toContain("this file exists");
}, 400_000);

test("a KV Connect URL is imported, with a word about expiry", async () => {
  const source = await kvTable(aws);
  const expected = await onDeno(
    await startKv(source),
    `await kv.set(["a", 1], { b: 2 }); await kv.set([true], "c"); ${DIGEST}`,
  );
  const { path, token } = await startHttp1Kv(source);
  const importWith = (DENO_KV_ACCESS_TOKEN) =>
    cli(work, args("import", path, "--database", "./other.db"), { env: { ...env, DENO_KV_ACCESS_TOKEN } });
  expect((await importWith("wrong")).stderr).toContain("Check the URL and DENO_KV_ACCESS_TOKEN");
  expect(await importWith(token)).toMatchObject({ code: 0, stderr: expect.stringContaining("when keys expire") });
  await kv("export", "other.db", "--database", "other.db");
  expect(await onDeno(file("other.db"), DIGEST)).toEqual(expected);
});

test("long keys are copied both ways, and a file that is no database stops an import before it writes", async () => {
  const fill = `for (const end of "cab") await kv.set(["z".repeat(2000) + end], end); await kv.set(["a"], 1);`;
  const expected = await onDeno(file("long.db"), fill + DIGEST);
  await kv("import", "long.db", "--database", "long");
  await kv("export", "long-copy.db", "--database", "long");
  expect(await onDeno(file("long-copy.db"), DIGEST)).toEqual(expected);
  expect((await kv("import", join(folder({ "x.db": "text" }), "x.db"), "--database", "none")).stderr).toContain(
    "Name a file that Deno.openKv() has written",
  );
  expect([
    (await kv("export", "none.db", "--database", "none")).json.keys,
    readdirSync(work).some((name) => name.startsWith("deno-cron-aws-")),
  ]).toEqual([0, false]);
});

test("the result names the database, and an export of nothing says why that may be", async () => {
  const { stdout, stderr } = await cli(work, ["kv", "export", "typo.db", "--database", "typo", "--app", "shop"], {
    env,
  });
  expect(stdout).toContain('0 keys (timeline production, the database of Deno.openKv("typo"))');
  expect(stderr).toMatch(/warning: No key was copied.*--database/);
});

test("an import leaves its file as it was, with nothing beside it", async () => {
  await onDeno(file("one.db"), `await kv.set(["a"], 1); console.log(1);`);
  const state = () => [readdirSync(work).filter((name) => name.startsWith("tidy")), readFileSync(file("tidy.db").path)];
  await kv("import", "one.db", "--database", "tidy");
  await kv("export", "tidy.db", "--database", "tidy");
  const before = state();
  expect((await kv("import", "tidy.db", "--database", "tidy")).json.keys).toBe(1);
  expect([before[0], state()]).toEqual([["tidy.db"], before]);
});
