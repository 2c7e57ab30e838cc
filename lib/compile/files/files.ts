import { existsSync, lstatSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { codeOf, DenoCronError, messageOf } from "../../model/messages/errors.ts";

/** The nearest file or folder with one of the names, in the directory or above it. */
export function findUp(directory: string, names: readonly string[]): string | undefined {
  const found = names.map((name) => join(directory, name)).find((path) => existsSync(path));
  return found ?? (dirname(directory) === directory ? undefined : findUp(dirname(directory), names));
}

export function relativePosix(from: string, to: string): string {
  return relative(from, to).split(sep).join("/");
}

export function isInside(directory: string, path: string): boolean {
  const way = relative(directory, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** A path as it is shown in messages. */
export function shownPath(path: string): string {
  return isInside(process.cwd(), path) ? relative(process.cwd(), path) || "." : path;
}

/** Reads UTF-8 or UTF-16 text, with or without a byte-order mark, and with any line endings. */
export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    const reason = codeOf(cause) === "ENOENT" ? "there is no such file" : messageOf(cause);
    throw new DenoCronError(`${shownPath(path)}: ${reason}. Check the path.`, { cause });
  }
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true })
      .decode(bytes)
      .replace(/^\ufeff+/, "")
      .replace(/\r+\n?/g, "\n");
  } catch (cause) {
    const line =
      bytes
        .toString()
        .split("\n")
        .findIndex((text) => text.includes("\ufffd")) + 1;
    throw new DenoCronError(`${shownPath(path)}:${line || 1}: this is not UTF-8 text. Save the file as UTF-8.`, {
      cause,
    });
  }
}

/** Reads JSON that may have comments and trailing commas. An empty file is an empty object. */
export function readJsonFile(path: string): unknown {
  const text = readTextFile(path);
  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [error] = errors;
  if (!error) return value ?? {};
  const line = text.slice(0, error.offset).split("\n").length;
  const cause = printParseErrorCode(error.error)
    .replace(/\B[A-Z]/g, " $&")
    .toLowerCase();
  throw new DenoCronError(`${shownPath(path)}:${line}: this is not valid JSON (${cause}). Correct the syntax there.`);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Unlike `existsSync`, this counts a link whose target is missing. */
export function isTaken(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}

/** The files below a folder, as paths from it with forward slashes. Links to files count, and links to folders do not. */
export function filesBelow(folder: string, enter: (name: string) => boolean = () => true, within = ""): string[] {
  return readdirSync(join(folder, within), { withFileTypes: true }).flatMap((entry) => {
    const name = within + entry.name;
    if (entry.isDirectory()) return enter(name) ? filesBelow(folder, enter, `${name}/`) : [];
    return entry.isFile() || isFile(join(folder, name)) ? name : [];
  });
}

/** The files of a build, in a stable order. */
export function listFiles(directory: string): { path: string; name: string; size: number }[] {
  const entries = readdirSync(directory, { recursive: true, encoding: "utf8" }).map((name) => join(directory, name));
  const files = entries.flatMap((path) => {
    const stats = statSync(path);
    return stats.isFile() ? { path, name: relativePosix(directory, path), size: stats.size } : [];
  });
  return files.sort((a, b) => (a.name < b.name ? -1 : 1));
}
