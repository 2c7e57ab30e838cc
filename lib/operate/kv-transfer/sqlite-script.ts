// Runs on Deno, which has SQLite where Node 20 has not. Rows go as JSON lines: [key, value, encoding, expiry], in base64.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";

type Row = [key: string, data: string, encoding: number, expireAt: number];

interface Database {
  exec(sql: string): void;
  prepare(sql: string): {
    run(...values: unknown[]): void;
    iterate(): Iterable<{ k: Uint8Array; v: Uint8Array; v_encoding: number; expiration_ms: number }>;
  };
  close(): void;
}

declare const Deno: { args: string[]; openKv(path: string): Promise<{ close(): void }> };

const { DatabaseSync } = process.getBuiltinModule("node:sqlite") as {
  DatabaseSync: new (path: string, options?: object) => Database;
};
const [mode, path = ""] = Deno.args;

if (mode === "read") {
  let lines = "";
  // A read-only connection leaves the side files that it makes. Any other would merge those that it finds into the file.
  const database = new DatabaseSync(path, { readOnly: ["-wal", "-journal"].some((end) => existsSync(path + end)) });
  for (const { k, v, v_encoding, expiration_ms } of database.prepare("select * from kv order by k").iterate()) {
    lines += `${JSON.stringify([Buffer.from(k).toString("base64"), Buffer.from(v).toString("base64"), v_encoding, expiration_ms])}\n`;
    if (lines.length < 65_536) continue;
    if (!process.stdout.write(lines)) await once(process.stdout, "drain");
    lines = "";
  }
  database.close();
  process.stdout.write(lines);
} else {
  // Deno lays the file out itself.
  (await Deno.openKv(path)).close();
  const database = new DatabaseSync(path);
  database.exec("pragma busy_timeout = 10000; begin; update data_version set version = max(version, 1)");
  const insert = database.prepare(
    "insert into kv (k, v, v_encoding, version, expiration_ms) values (?, coalesce(?, x''), ?, 1, ?)",
  );
  for await (const line of createInterface(process.stdin)) {
    const [key, data, encoding, expireAt] = JSON.parse(line) as Row;
    insert.run(Buffer.from(key, "base64"), Buffer.from(data, "base64"), encoding, expireAt);
  }
  database.exec("commit; pragma wal_checkpoint(truncate)");
  database.close();
}
