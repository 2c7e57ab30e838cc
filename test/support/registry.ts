import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { folder, listen } from "./app.ts";

/** An npm registry on loopback. Each package is a map of files, package.json among them. */
export async function startNpmRegistry(packages) {
  const requests = [];
  const routes = new Map();
  const url = await listen(
    createServer((request, response) => {
      const path = decodeURIComponent(request.url);
      requests.push(path);
      const body = routes.get(path);
      response.writeHead(body ? 200 : 404).end(Buffer.isBuffer(body) ? body : JSON.stringify(body ?? {}));
    }),
  );
  for (const files of packages) {
    const manifest = files["package.json"];
    const { name, version } = manifest;
    const contents = folder(Object.fromEntries(Object.entries(files).map(([path, text]) => [`package/${path}`, text])));
    const tarball = execFileSync("tar", ["-czf", "-", "-C", contents, "package"]);
    const path = `/${name}/-/${version}.tgz`;
    const dist = { tarball: url + path, integrity: `sha512-${createHash("sha512").update(tarball).digest("base64")}` };
    const versions = { ...routes.get(`/${name}`)?.versions, [version]: { ...manifest, dist } };
    routes.set(path, tarball).set(`/${name}`, { name, "dist-tags": { latest: version }, versions });
  }
  return { url, requests };
}
