import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Entry } from "../../../model/kv/types.ts";
import { DenoCronError } from "../../../model/messages/errors.ts";
import { plural, quote } from "../../../model/messages/text.ts";
import { KvDatabase } from "../../../runtime/kv/database.ts";
import { databaseName, DEFAULT_DATABASE, kvTableName } from "../../../runtime/kv/names.ts";
import { clientConfig, fetchOf } from "../../account/account.ts";
import { remoteReader } from "../../kv-transfer/remote.ts";
import { readSqlite } from "../../kv-transfer/sqlite.ts";
import { allEntries, exportEntries, importEntries, type Progress } from "../../kv-transfer/transfer.ts";
import { settingsFrom } from "../flags.ts";
import { print, printJson, printNote, printWarnings } from "../terminal.ts";
import { withTimeline, type ControlFlags } from "../timeline.ts";

const KEYS_PER_NOTE = 10_000;
const CHOOSE_DATABASE =
  "Each path that the app gives Deno.openKv() is a database of its own, which --database chooses.";

type Flags = ControlFlags & { readonly database?: string };

const progress: Progress = (phase, keys) => {
  if (keys % KEYS_PER_NOTE === 0) printNote(`${keys} keys ${phase}`);
};

function transfer(
  flags: Flags,
  verb: "Imported" | "Exported",
  copy: (database: KvDatabase) => Promise<number>,
): Promise<void> {
  return withTimeline(flags, async ({ record, store }) => {
    await using database = new KvDatabase(
      store.table.sibling(kvTableName(record.timelineId)),
      databaseName(flags.database ?? DEFAULT_DATABASE),
    );
    await database.open().catch((error: Error) => {
      if (error.name !== "ResourceNotFoundException") throw error;
      throw new DenoCronError(
        `The timeline ${quote(record.timeline)} has no KV table. It gets one when it is deployed with an app that calls Deno.openKv().`,
      );
    });
    const keys = await copy(database);
    const opener = `Deno.openKv(${flags.database ? quote(flags.database) : ""})`;
    if (keys === 0) printWarnings([`No key was copied.${verb === "Exported" ? ` ${CHOOSE_DATABASE}` : ""}`]);
    else if (!flags.database) printNote(CHOOSE_DATABASE);
    if (flags.json) printJson({ timeline: record.timeline, keys });
    else print(`${verb} and verified ${plural(keys, "key")} (timeline ${record.timeline}, the database of ${opener}).`);
  });
}

function sourceAt(place: string, flags: Flags): () => AsyncIterable<Entry> {
  if (!/^https?:\/\//.test(place)) {
    if (!existsSync(place))
      throw new DenoCronError(`${place}: there is no such file. Name a Deno KV file or a KV Connect URL.`);
    return () => readSqlite(resolve(place));
  }
  const token = process.env.DENO_KV_ACCESS_TOKEN;
  if (!token) throw new DenoCronError("DENO_KV_ACCESS_TOKEN is not set. Set it to the token for that URL.");
  printWarnings(["KV Connect does not tell when keys expire, so the copies never will."]);
  const read = remoteReader(place, token, fetchOf(clientConfig(settingsFrom(flags))));
  return () => allEntries(read);
}

export function importKv(place: string, flags: Flags): Promise<void> {
  const source = sourceAt(place, flags);
  return transfer(flags, "Imported", (database) => importEntries(source, database, progress));
}

export function exportKv(file: string, flags: Flags): Promise<void> {
  return transfer(flags, "Exported", (database) => exportEntries(database, resolve(file), progress));
}
