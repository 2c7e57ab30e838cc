import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { inflateRawSync } from "node:zlib";

/** A zip's files, with the modes that its central directory gives them on Unix. */
export function readZip(zip) {
  const end = zip.lastIndexOf("PK\x05\x06", undefined, "latin1");
  const files = [];
  for (let at = zip.readUInt32LE(end + 16); at < end;) {
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map((field) => zip.readUInt16LE(at + field));
    const name = zip.toString("utf8", at + 46, at + 46 + nameLength);
    const mode = zip[at + 5] === 3 ? zip.readUInt16LE(at + 40) & 0o777 : 0o644;
    const header = zip.readUInt32LE(at + 42);
    const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
    const stored = zip.subarray(start, start + zip.readUInt32LE(at + 20));
    const bytes = zip.readUInt16LE(at + 10) === 0 ? stored : inflateRawSync(stored, { chunkSize: 1 << 20 });
    if (!name.endsWith("/")) files.push({ name, mode, bytes });
    at += 46 + nameLength + extraLength + commentLength;
  }
  return files;
}

export function unzip(zip, target) {
  for (const { name, mode, bytes } of readZip(zip)) {
    mkdirSync(dirname(join(target, name)), { recursive: true });
    writeFileSync(join(target, name), bytes, { mode });
  }
}
