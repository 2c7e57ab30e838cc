import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";

/** A zip's files, with the modes that its central directory gives them on Unix. */
export function readZip(zip) {
  const contents = unzipSync(zip);
  const end = zip.lastIndexOf("PK\x05\x06", undefined, "latin1");
  const files = [];
  for (let at = zip.readUInt32LE(end + 16); at < end;) {
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map((field) => zip.readUInt16LE(at + field));
    const name = zip.toString("utf8", at + 46, at + 46 + nameLength);
    const mode = zip[at + 5] === 3 ? zip.readUInt16LE(at + 40) & 0o777 : 0o644;
    if (!name.endsWith("/")) files.push({ name, mode, bytes: Buffer.from(contents[name]) });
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
