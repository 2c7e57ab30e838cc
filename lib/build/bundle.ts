import { dirname } from "node:path";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import * as esbuild from "esbuild";
import { DenoCronError } from "../errors.ts";
import { findUp, readJsonFile } from "../files.ts";
import { BUNDLE_FILE } from "../manifest/manifest.ts";
import { HOST_NAME } from "../runner/protocol.ts";
import { isDependency } from "../runner/stack.ts";
import { quote } from "../text.ts";
import { loadDenoGraph, type DenoGraph } from "./deno-graph.ts";
import { ModuleLoader } from "./loader.ts";
import { shownPlace, type Project } from "./project.ts";
import { OWN_REQUEST, Resolver, type Source } from "./resolver.ts";

const ENTRY = "deno-cron-aws:entry";
/** esbuild gives an importer with this ending the default export of a CommonJS module as Deno and Node do. */
const NATIVE_ESM = "~.mjs";
const SYNTAX = { target: "esnext", supported: { decorators: false } };
const FOREVER_PROMISE = /new Promise\((\([\w, ]*\)|\w+) => (\{\s*\}|null|void 0|0)\)/;

export interface BundledApp {
  readonly code: string;
  readonly map: string;
  readonly sources: readonly Source[];
}

/**
 * Bundles the app into the body of one async function. A module whose top-level await never ends is an error to Deno
 * and Node; in a function it is a pending promise, which the guest can look past.
 */
export async function bundleApp(project: Project, scratch: string): Promise<BundledApp> {
  const plugin = new AppPlugin(project, await loadDenoGraph(project, scratch), scratch);
  const result = await esbuild
    .build({
      ...SYNTAX,
      stdin: { contents: `import ${JSON.stringify(ENTRY)};`, sourcefile: "" },
      absWorkingDir: project.root,
      outfile: BUNDLE_FILE,
      write: false,
      bundle: true,
      format: "esm",
      platform: "node",
      conditions: ["deno"],
      keepNames: true,
      // A file that only declares jobs has side effects, whatever a package.json claims.
      ignoreAnnotations: true,
      sourcemap: "external",
      sourcesContent: false,
      banner: { js: `export async function load(${HOST_NAME}, require) {` },
      footer: { js: "}" },
      logLevel: "silent",
      plugins: [plugin.plugin],
    })
    .catch((error: unknown) => {
      const { errors } = error as Partial<esbuild.BuildFailure>;
      throw errors ? new DenoCronError(errors.map((message) => plugin.explain(message))) : error;
    });

  const [map = "", body = ""] = result.outputFiles.map((file) => file.text);
  const sources = [...plugin.sources.values()];
  const exported = {
    entry: plugin.entry?.location,
    waitsForever: FOREVER_PROMISE.test(body),
    ownsTelemetry: sources.some(({ location }) => location.includes("@opentelemetry/sdk-trace")),
  };
  const lines = Object.entries(exported).map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};\n`);
  const parsedMap = JSON.parse(map) as { sources: string[] };
  parsedMap.sources = parsedMap.sources.map((name) =>
    /^(builtin:|<stdin>)/.test(name) ? "" : locationOf(decodeURI(name)),
  );
  return { code: body + lines.join(""), map: JSON.stringify(parsedMap), sources };
}

function locationOf(name: string): string {
  return name
    .replace(/^app:/, "")
    .replace(NATIVE_ESM, "")
    .replace(/ with \{.*\}$/, "");
}

/** Puts every module in a namespace of ours, under a name that does not depend on the machine. */
class AppPlugin {
  readonly sources = new Map<string, Source>();
  entry?: Source;
  private loader?: ModuleLoader;
  private readonly failures = new Map<string, string>();
  private readonly packageTypes = new Map<string, unknown>();

  constructor(
    private readonly project: Project,
    private readonly graph: DenoGraph,
    private readonly scratch: string,
  ) {}

  get plugin(): esbuild.Plugin {
    return { name: "deno-cron-aws", setup: (build) => this.setup(build) };
  }

  explain({ text, location, detail }: esbuild.Message): string {
    if (detail instanceof DenoCronError) return detail.message;
    const file = locationOf(location?.file ?? this.entry?.location ?? "");
    // Errors from linking are positioned in a module as it was after its transform.
    const map = location?.file.startsWith("app:") ? this.loader?.maps.get(file) : undefined;
    const line =
      (location && map ? originalPositionFor(new TraceMap(map), location).line : location?.line) ?? undefined;
    const place = shownPlace(this.project, { file, line });

    const [, specifier] = /^Could not resolve "(.*)"$/.exec(text) ?? [];
    const failure = this.failures.get(`${file} ${specifier}`);
    if (failure) return `${place}: cannot import ${quote(specifier)}: ${failure}`;
    const kind = text.startsWith("No matching export") ? "" : "syntax error: ";
    return `${place}: ${kind}${text.replaceAll('"app:', '"').replaceAll(NATIVE_ESM, "")}. Correct the code there.`;
  }

  private setup(build: esbuild.PluginBuild): void {
    const resolver = new Resolver(this.project, this.graph, this.scratch, build);
    const entry = (this.entry = resolver.fileSource(this.project.entry));
    const loader = (this.loader = new ModuleLoader(entry, SYNTAX));

    build.onResolve({ filter: /.*/ }, async ({ path, pluginData, kind }) => {
      if (pluginData === OWN_REQUEST) return undefined;
      if (path === ENTRY) return this.register(pluginData ? (pluginData as Source) : entry);
      const importer = pluginData as Source;
      const found = await resolver.resolve(path, importer, kind);
      if ("source" in found) return this.register(found.source);
      if ("builtin" in found) return { path: found.builtin.replace(/^node:/, ""), namespace: "builtin" };
      // Left to fail in esbuild, which forgives an optional import inside try and catch.
      const fix = "Check the path and the import map, or install the package.";
      this.failures.set(`${importer.location} ${path}`, `${found.error.trim().replace(/\.$/, "")}. ${fix}`);
      return undefined;
    });
    build.onLoad({ filter: /.*/, namespace: "app" }, async (args) => {
      const source = this.sources.get(args.path) as Source;
      return { ...(await loader.load(source, args.with.type)), pluginData: source };
    });
    build.onLoad({ filter: /.*/, namespace: "builtin" }, ({ path }) => ({
      contents: `module.exports = ${HOST_NAME}.builtin(${JSON.stringify(path)});`,
    }));
    // The files that a pattern import matches bypass onResolve. Each is pointed at its one real copy.
    build.onLoad({ filter: /.*/, namespace: "file" }, ({ path }) => {
      if (!/\.([cm]?[jt]sx?|json)$/.test(path) || /\.d\.[cm]?ts$/.test(path)) return { loader: "empty" };
      const source = resolver.fileSource(path);
      const esm = `import * as all from "${ENTRY}"; export * from "${ENTRY}"; export default all.default;`;
      return { contents: this.isNativeEsm(source) ? esm : `module.exports = require("${ENTRY}");`, pluginData: source };
    });
  }

  private register(source: Source): esbuild.OnResolveResult {
    const path = source.location + (this.isNativeEsm(source) ? NATIVE_ESM : "");
    if (!this.sources.has(path)) this.sources.set(path, source);
    return { path, namespace: "app" };
  }

  private isNativeEsm({ location, url, file = "" }: Source): boolean {
    if (/\.(c[jt]s|json)$/.test(location)) return false;
    if (!url.startsWith("file:") || /\.m[jt]s$/.test(location)) return true;
    const directory = dirname(file);
    if (!this.packageTypes.has(directory)) {
      const manifest = findUp(directory, ["package.json"]);
      this.packageTypes.set(directory, manifest && (readJsonFile(manifest) as { type?: unknown }).type);
    }
    const type = this.packageTypes.get(directory);
    return type === "module" || (type !== "commonjs" && !isDependency(location));
  }
}
