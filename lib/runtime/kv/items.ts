import { createHash } from "node:crypto";
import type { Write } from "../../model/kv/types.ts";
import type { Item } from "../store/items.ts";

// The KV table's stored format, but for the head. A database has an item for each key, and short-lived receipts and parts of payloads.

/** The newest format that this release reads. A database has it from its first long key on, and until then format 1. */
export const KV_FORMAT = 2;
/** DynamoDB's limit. */
export const MAX_SORT_KEY_BYTES = 1024;
/** The sort key of a longer key is this much of it, and then a digest. */
export const STEM_BYTES = MAX_SORT_KEY_BYTES - 32;
/** How long an item outlives its value, so that a delayed write of an older value finds it and is refused. */
const FENCE_MS = 3_600_000;

export const ttl = (time = 0): Item => ({
  expiresAt: { N: String(Math.ceil(Math.max(time, Date.now() + FENCE_MS) / 1000)) },
});

/** The key of an item that has a partition to itself. */
export const soleKey = (partition: string): Item => ({ pk: { S: partition }, sk: { B: Buffer.of(0) } });

/** This item exists once any database of the table has format 2. */
export const FORMAT_2_MARK = soleKey("format#2");

export const entriesPartition = (database: string): string => `entries#${database}`;

export const isLongKey = (key: Buffer): boolean => key.length > MAX_SORT_KEY_BYTES;

export function entryKey(database: string, key: Buffer): Item {
  const sortKey = isLongKey(key)
    ? Buffer.concat([key.subarray(0, STEM_BYTES), createHash("sha256").update(key).digest()])
    : key;
  return { pk: { S: entriesPartition(database) }, sk: { B: sortKey } };
}

/** A deleted key stays for a while as an item with no value. */
export function entryItem(database: string, { key, version, value }: Write): Item {
  const base = {
    ...entryKey(database, key),
    version: { N: `${version}` },
    ...(isLongKey(key) && { rest: { B: key.subarray(STEM_BYTES) } }),
  };
  if (!value) return { ...base, ...ttl() };
  const expiry = value.expireAt !== undefined && { expireAt: { N: `${value.expireAt}` }, ...ttl(value.expireAt) };
  return {
    ...base,
    encoding: { N: `${value.encoding}` },
    ...(value.data.length > 0 && { data: { B: value.data } }),
    ...expiry,
  };
}

export function toWrite({ sk, rest, version, encoding, data, expireAt }: Item): Write {
  const sortKey = Buffer.from(sk?.B ?? []);
  return {
    key: rest?.B ? Buffer.concat([sortKey.subarray(0, STEM_BYTES), rest.B]) : sortKey,
    version: Number(version?.N),
    value: encoding && {
      encoding: Number(encoding.N),
      data: Buffer.from(data?.B ?? []),
      expireAt: expireAt && Number(expireAt.N),
    },
  };
}
