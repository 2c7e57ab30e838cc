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

/** Serves files by path, as JSR and other hosts of modules do. A value `{ redirect }` redirects. */
export async function startModuleHost(files) {
  const requests = [];
  const url = await listen(
    createServer((request, response) => {
      requests.push(request.url);
      const file = files[request.url];
      if (file?.redirect) return response.writeHead(302, { location: file.redirect }).end();
      const type =
        typeof file === "object"
          ? "application/json"
          : request.url.endsWith(".js")
            ? "text/javascript"
            : "text/typescript";
      response
        .writeHead(file ? 200 : 404, { "content-type": type })
        .end(typeof file === "object" ? JSON.stringify(file) : file);
    }),
  );
  return { url, requests };
}

/** The files that JSR serves for the versions of one package. */
export function jsrPackage(name, exports, versions) {
  const files = {
    [`/${name}/meta.json`]: { versions: Object.fromEntries(Object.keys(versions).map((version) => [version, {}])) },
  };
  for (const [version, sources] of Object.entries<any>(versions)) {
    const manifest = {};
    for (const [path, text] of Object.entries<any>(sources)) {
      files[`/${name}/${version}${path}`] = text;
      manifest[path] = { size: text.length, checksum: `sha256-${createHash("sha256").update(text).digest("hex")}` };
    }
    files[`/${name}/${version}_meta.json`] = { exports, manifest } as any;
  }
  return files;
}
