import pLimit from "p-limit";
import { isOneKey, type Commit, type CommitResult, type Entry, type KeyRange } from "../../model/kv/types.ts";
import { DenoCronError, messageOf } from "../../model/messages/errors.ts";
import { mapPooled } from "../concurrency/pool.ts";
import type { Table } from "../store/table.ts";
import { keyWritten } from "./batch.ts";
import { Entries } from "./entries.ts";
import { HeadItem } from "./head-item.ts";
import { entryItem, FORMAT_2_MARK, isLongKey } from "./items.ts";
import { Order } from "./order.ts";
import { Payloads } from "./payloads.ts";
import { retrying, WIDTH } from "./retrying.ts";
import { Settler, type Parts } from "./settler.ts";
import { Writer } from "./writer.ts";

const TRIES_BEFORE_PAUSING = 2;
const TRIES = 8;
const LOAD = { itemsPerCall: 25, callsAtOnce: 8 };

/**
 * One Deno KV database on DynamoDB, by single-item conditional writes alone.
 *
 * A batch of commits gets its place in the order by one write to the database's head, which holds all of it. From then
 * on any process can finish it, and does so before its own. Nobody is told of a commit, by a reply or by a read, until
 * it and all before it are wholly in the items. So a read of the items needs the head only if it meets something newer
 * than it knows to be settled.
 */
export class KvDatabase implements AsyncDisposable {
  private readonly parts: Parts;
  private readonly settler: Settler;
  private readonly order = new Order((commits) => this.write(commits));
  /** More would wait for the SDK's connections, time out there, and hold up every other call of the process. */
  private readonly readers = pLimit(WIDTH);
  private opened?: Promise<Writer>;
  private catchingUp?: Promise<unknown>;
  private hasFormat2Mark = false;
  private isClosed = false;

  constructor(
    private readonly table: Table,
    private readonly name: string,
  ) {
    this.parts = { head: new HeadItem(table, name), entries: new Entries(table, name), payloads: new Payloads(table) };
    this.settler = new Settler(this.parts);
  }

  /** Reads the head ahead of the first operation, and finishes what a writer that died has left there. */
  async open(): Promise<void> {
    await this.writer();
  }

  /** All the ranges as they were at one moment. */
  read(ranges: readonly KeyRange[]): Promise<Entry[][]> {
    return this.order.read(ranges, () => this.readers(() => this.readSnapshot(ranges)));
  }

  /** A mutation that does not fit its key's value rejects with a TypeError, as in Deno. */
  commit(commit: Commit): Promise<CommitResult> {
    return this.order.commit(commit);
  }

  /** Overwrites keys in bulk, with none of a commit's promises. */
  async load(entries: readonly Entry[]): Promise<void> {
    // An empty commit, for a version that is higher than any that the keys have had.
    const hasLongKey = entries.some(({ key }) => isLongKey(key));
    const results = await this.order.inTurn(() => this.write([{ checks: [], mutations: [] }], hasLongKey));
    const { version } = results[0] as { version: number };
    const items = entries.map((entry) => entryItem(this.name, { key: entry.key, version, value: entry }));
    const calls = Array.from({ length: Math.ceil(items.length / LOAD.itemsPerCall) }, (_, index) =>
      items.slice(index * LOAD.itemsPerCall, (index + 1) * LOAD.itemsPerCall),
    );
    await mapPooled(calls, LOAD.callsAtOnce, (some) => this.table.putAll(some));
  }

  /** Begins no further operation, and waits for what is under way. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.isClosed = true;
    await this.order.drain();
    await (await this.opened?.catch(() => undefined))?.tidy();
  }

  private writer(): Promise<Writer> {
    return (this.opened ??= this.parts.head
      .read()
      .then(async (head) => new Writer(this.parts, this.settler, await this.settler.settle(head)))
      .catch((error: unknown) => {
        this.opened = undefined;
        throw error;
      }));
  }

  private async readSnapshot(ranges: readonly KeyRange[]): Promise<Entry[][]> {
    if (this.isClosed) throw new DenoCronError("The job has ended.");
    const writer = await this.writer();
    for (let tries = 1; tries <= TRIES; tries++) {
      const entries = await (tries <= TRIES_BEFORE_PAUSING
        ? this.tryToRead(ranges, tries < TRIES_BEFORE_PAUSING)
        : this.order.inTurn(() => writer.whilePaused(() => this.tryToRead(ranges, false))));
      if (entries) return entries;
    }
    throw new DenoCronError("These keys change too often to be read together. Read fewer at a time.");
  }

  /** Undefined if the ranges changed while they were read. */
  private async tryToRead(ranges: readonly KeyRange[], catchesUp: boolean): Promise<Entry[][] | undefined> {
    const { settled } = this.settler;
    const scans = await mapPooled(ranges, WIDTH, (range) => this.parts.entries.scan(range));
    const newest = Math.max(0, ...scans.map((scan) => scan.newest));
    const entries = scans.map((scan) => scan.entries);
    if (newest <= settled) return entries;
    if (!catchesUp) return undefined;
    // A call that is under way may have read the head too early, but the next one has not.
    for (let calls = 0; calls < 2 && this.settler.settled < newest; calls++) await this.catchUp();
    // One key is consistent with itself.
    return ranges.length === 1 && ranges.every(isOneKey) ? entries : undefined;
  }

  private catchUp(): Promise<unknown> {
    return (this.catchingUp ??= this.parts.head
      .read()
      .then((head) => this.settler.settle(head))
      .finally(() => (this.catchingUp = undefined)));
  }

  private async write(
    commits: Commit[],
    hasLongKey = commits.some(writesLongKey),
  ): Promise<(CommitResult | TypeError)[]> {
    const writer = await this.writer();
    if (hasLongKey && !this.hasFormat2Mark) this.hasFormat2Mark = await retrying(() => this.table.put(FORMAT_2_MARK));
    if (this.isClosed) throw new DenoCronError("The job has ended. Nothing was written.");
    return writer.write(commits, hasLongKey).catch((cause: unknown) => {
      throw new DenoCronError(`It is not known whether the write was made, wholly or not at all: ${messageOf(cause)}`, {
        cause,
      });
    });
  }
}

function writesLongKey({ mutations }: Commit): boolean {
  return mutations.some((mutation) => mutation.kind !== "delete" && isLongKey(keyWritten(mutation)));
}
