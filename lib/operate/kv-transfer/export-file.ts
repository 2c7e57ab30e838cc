import { renameSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isTaken, shownPath } from "../../compile/files/files.ts";
import { codeOf, DenoCronError } from "../../model/messages/errors.ts";
import { scratchDirectory, type Scratch } from "../../runtime/disk/scratch.ts";

/** SQLite takes a file with one of these endings for part of the database beside it. */
const COMPANIONS = ["-wal", "-shm", "-journal"];

/** A database that is written in a folder of our own beside its place, and replaces nothing of the user's. */
export class ExportFile implements Disposable {
  readonly partial: string;
  private readonly scratch: Scratch;

  constructor(private readonly path: string) {
    this.requireFree();
    try {
      this.scratch = scratchDirectory(dirname(path));
    } catch (cause) {
      throw new DenoCronError(
        `${shownPath(dirname(path))}: nothing can be written here (${codeOf(cause)}). Name a file in a folder that exists and is writable.`,
        { cause },
      );
    }
    this.partial = join(this.scratch.path, basename(path));
  }

  publish(): void {
    // An export can take long enough for a file to appear.
    this.requireFree();
    renameSync(this.partial, this.path);
  }

  [Symbol.dispose](): void {
    this.scratch[Symbol.dispose]();
  }

  private requireFree(): void {
    if (isTaken(this.path))
      throw new DenoCronError(`${shownPath(this.path)}: this file exists. Choose another name, or delete it.`);
    const stale = COMPANIONS.map((ending) => this.path + ending).filter(isTaken);
    if (stale.length > 0) {
      throw new DenoCronError(
        `${stale.map(shownPath).join(", ")}: SQLite would take ${stale.length > 1 ? "these" : "this"} for part of the export, and corrupt it. Choose another name, or delete what the earlier database left.`,
      );
    }
  }
}
