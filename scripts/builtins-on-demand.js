import { isBuiltin } from "node:module";
import { relative } from "node:path";

/** Node 24 warns whoever reads fs.F_OK and its like, and `import * as fs` reads every export. */
const exportsOf = (path) => Object.keys(process.getBuiltinModule(path)).filter((name) => !/^[FRWX]_OK$/.test(name));

/**
 * An esbuild plugin. When one of Node's modules is imported, Node reads all its exports, and so loads what it would
 * otherwise load on first use: for node:http, the whole of fetch. With this, only the exports that are used are read.
 */
export const builtinsOnDemand = {
  name: "builtins-on-demand",
  setup(bundler) {
    // Commander requires this for subcommands that are programs of their own, of which we have none.
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      /node_modules[\\/]commander[\\/]/.test(importer) ? { path, namespace: "on-first-use" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "on-first-use" }, ({ path }) => ({
      contents: `module.exports = new Proxy({}, { get: (_, name) => process.getBuiltinModule("${path}")[name] });`,
    }));
    bundler.onResolve({ filter: /^(node:)?[a-z_0-9/]+$/ }, ({ path, kind, importer }) => {
      if (!isBuiltin(path) || kind === "require-call") return undefined;
      // A copy for each importer. A shared one would become a chunk, and Node takes as long to find that as to run it.
      const suffix = kind === "import-statement" ? `?${relative(".", importer)}` : undefined;
      return { path: path.replace(/^(node:)?/, "node:"), suffix, namespace: kind, sideEffects: false };
    });
    // import() resolves to whatever a module's `then` gives.
    bundler.onLoad({ filter: /./, namespace: "dynamic-import" }, ({ path }) => ({
      contents: `const builtin = process.getBuiltinModule("${path}");
        export const then = (resolve) => resolve(Object.create(builtin, { default: { value: builtin } }));`,
    }));
    bundler.onLoad({ filter: /./, namespace: "import-statement" }, ({ path }) => ({
      contents: [
        `const load = () => process.getBuiltinModule("${path}"), read = (name) => load()[name];`,
        "export default /* @__PURE__ */ load();",
        ...exportsOf(path).map(
          (name) => `const _${name} = /* @__PURE__ */ read("${name}"); export { _${name} as ${name} };`,
        ),
      ].join("\n"),
    }));
  },
};
