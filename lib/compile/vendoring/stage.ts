import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, parse, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { isInside } from "../files/files.ts";

/**
 * A copy of some of the user's files, in which Deno may write what it likes. Each is below the stage at its whole path,
 * so relative imports keep their meaning, however far up they lead.
 */
export class Stage implements Disposable {
  /** The user's paths of what has been copied. */
  readonly files = new Set<string>();
  private readonly path: string;
  private readonly drive: string;
  private readonly loans: string[] = [];

  constructor(parent: string, root: string) {
    this.path = realpathSync(mkdtempSync(join(parent, "stage-")));
    this.drive = parse(root).root;
    mkdirSync(this.pathOf(root), { recursive: true });
  }

  pathOf(userPath: string): string {
    return join(this.path, relative(this.drive, userPath));
  }

  /** Undefined for a path that is not on the stage. */
  userPathOf(path: string): string | undefined {
    return isInside(this.path, path) ? join(this.drive, relative(this.path, path)) : undefined;
  }

  /** Deno's words about the stage, as words about the user's folder. */
  unstage(text: string): string {
    const withoutSlash = (path: string): string => path.replace(/[\\/]$/, "");
    return text
      .replaceAll(pathToFileURL(this.path).href, withoutSlash(pathToFileURL(this.drive).href))
      .replaceAll(this.path, withoutSlash(this.drive));
  }

  add(userPath: string): void {
    if (this.files.has(userPath)) return;
    this.files.add(userPath);
    copyFileSync(userPath, this.prepare(userPath));
  }

  /** Adds a file or a folder that is needed only while Deno fetches. */
  lend(userPath: string, how: "copy" | "link" | { readonly text: string }): void {
    const path = this.prepare(userPath);
    if (how === "link") symlinkSync(userPath, path, "junction");
    else if (how === "copy") copyFileSync(userPath, path);
    else writeFileSync(path, how.text);
    this.loans.push(path);
  }

  takeBack(which: (path: string) => boolean = () => true): void {
    for (const path of this.loans.filter(which)) rmSync(path, { force: true });
  }

  [Symbol.dispose](): void {
    rmSync(this.path, { recursive: true, force: true, maxRetries: 3 });
  }

  private prepare(userPath: string): string {
    const path = this.pathOf(userPath);
    mkdirSync(dirname(path), { recursive: true });
    return path;
  }
}
