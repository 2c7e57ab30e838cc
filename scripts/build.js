// Compiles the package into dist/.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { builtinsOnDemand } from "./builtins-on-demand.js";
import { withoutSsmErrors } from "./without-ssm-errors.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

const common = { bundle: true, format: "esm", platform: "node", target: "node20.19", logLevel: "warning" };
const runtime = { ...common, outdir: "dist/runtime", outExtension: { ".js": ".mjs" }, mainFields: ["module", "main"] };

const withRequire = {
  js: 'const require=process.getBuiltinModule("node:module").createRequire(import.meta.url);',
};

// What the code imports from devDependencies is bundled. That keeps the install small, and Node takes far longer to find
// a package's many files than to run them.
const { dependencies, peerDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const external = Object.keys({ ...dependencies, ...peerDependencies });

/** jsonc-parser's formatter, which we do not call, fills a table of 1,200 strings as it loads. */
const withoutJsonFormatter = {
  name: "without-json-formatter",
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/string-intern$/ }, ({ path, resolveDir }) => ({
      path: join(resolveDir, `${path}.js`),
      sideEffects: false,
    }));
  },
};

await Promise.all([
  // What runs on the user's machine. Each command is a chunk that is loaded only when it runs.
  build({
    ...common,
    entryPoints: [
      "bin/cli.ts",
      "bin/app.ts",
      "bin/build-worker.ts",
      "bin/database-worker.ts",
      "bin/run-worker.ts",
      "lib/index.ts",
      ...["esbuild", "rollup", "vite"].map((name) => `lib/compile/plugin/${name}.ts`),
    ],
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    splitting: true,
    external,
    minifyWhitespace: true,
    plugins: [builtinsOnDemand, withoutJsonFormatter],
    mainFields: runtime.mainFields,
    banner: withRequire,
  }),
  build({ ...common, entryPoints: ["lib/operate/kv-transfer/sqlite-script.ts"], outfile: "dist/kv-sqlite.mjs" }),
  build({
    ...runtime,
    entryPoints: { "guest-kv": "lib/guest/node/kv.ts" },
    minifyWhitespace: true,
  }),
  // On its own, so that it can be copied into any server.
  build({
    ...common,
    platform: "neutral",
    entryPoints: ["lib/model/signature/verify.ts"],
    outfile: "dist/lib/verify.js",
  }),
  // What runs on Lambda, with its own copy of the AWS SDK, so that Lambda's updates cannot change it.
  build({
    ...runtime,
    entryPoints: { index: "lambda/index.ts" },
    splitting: true,
    minify: true,
    plugins: [builtinsOnDemand, withoutSsmErrors],
    banner: withRequire,
  }),
  // A Fargate task's command, which fetches the above.
  build({
    ...common,
    format: "cjs",
    entryPoints: ["lambda/task-start.ts"],
    outfile: "dist/task-start.cjs",
    // CloudFormation's validator takes a ${ in a template for a mistake.
    supported: { "template-literal": false },
    minify: true,
    mainFields: runtime.mainFields,
  }),
  // What runs on the Web Function, beside the guests.
  build({
    ...runtime,
    entryPoints: { server: "lambda/server.ts" },
    outdir: "dist/server",
    splitting: true,
    minify: true,
    plugins: [builtinsOnDemand],
    banner: withRequire,
  }),
  build({
    ...runtime,
    entryPoints: {
      "guest-deno": "lib/guest/deno/main.ts",
      "guest-worker": "lib/guest/deno/worker.ts",
      "guest-node": "lib/guest/node/main.ts",
    },
  }),
  // What runs in the browser.
  build({
    ...common,
    platform: "browser",
    target: "es2022",
    entryPoints: ["main.tsx", "main.css", "index.html", "icon.svg"].map(
      (name) => `lib/operate/dashboard/client/${name}`,
    ),
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: "dist/dashboard",
    minify: true,
  }),
]);
copyFileSync("node_modules/preact/LICENSE", "dist/dashboard/preact.LICENSE");
chmodSync("dist/bin/cli.js", 0o755);

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "--emitDeclarationOnly", "--noCheck"], { stdio: "inherit" });
writeFileSync("dist/.built", "");
