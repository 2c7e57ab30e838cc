import type { Host } from "../protocol.ts";

/** Where a module would be if the app's source had been shipped as it is. */
export function moduleUrl(location: string, filesUrl: string): string {
  return /^(https?|data):/.test(location)
    ? location
    : new URL(location.split("/").map(encodeSegment).join("/"), filesUrl).href;
}

function encodeSegment(segment: string): string {
  return segment.replace(/[%#?:\\]/g, encodeURIComponent);
}

export function createHost(filesUrl: string, builtin: Host["builtin"]): Host {
  return {
    builtin,
    meta(location, main) {
      const url = moduleUrl(location, filesUrl);
      const resolve = (specifier: string): string => new URL(specifier, url).href;
      return url.startsWith("file:")
        ? { url, main, resolve, filename: toPath(url), dirname: toPath(resolve(".")) }
        : { url, main, resolve };
    },
  };
}

function toPath(url: string): string {
  const path = decodeURIComponent(new URL(url).pathname).replace(/\/$/, "");
  return /^\/[A-Za-z]:/.test(path) ? path.slice(1).replaceAll("/", "\\") : path;
}
