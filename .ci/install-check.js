// node .ci/install-check.js [tarball] [git]
// Installs HEAD as users do, with no install scripts, in empty projects outside the checkout, and uses it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const checkout = resolve(".");
const work = mkdtempSync(join(tmpdir(), "install-check-"));
const env = {
  ...process.env,
  AWS_EC2_METADATA_DISABLED: "true",
  CDK_DISABLE_CLI_TELEMETRY: "true",
  AWS_ENDPOINT_URL: "http://127.0.0.1:9",
};
const run = (cwd, file, ...args) =>
  execFileSync(file, args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });

const stackOf = (outdir) => `
const app = new cdk.App({ outdir: "${outdir}" });
const cron = new DenoCron(new cdk.Stack(app, "Mine"), "Jobs", { entry: "main.ts" });
if (!(cron.functionFor("hello") instanceof cdk.aws_lambda.Function)) throw new Error("a second copy of aws-cdk-lib");
app.synth();`;

const FILES = {
  "package.json": "{}",
  "main.ts": `Deno.cron("hello", { hour: 9 }, { backoffSchedule: [1] }, () => console.log("hello from " + Deno.env.get("CRON_JOB")));`,
  "esm.mjs": `import * as cdk from "aws-cdk-lib"; import { DenoCron } from "deno-cron-aws"; ${stackOf("esm.out")}`,
  "cjs.cjs": `const cdk = require("aws-cdk-lib"); const { DenoCron } = require("deno-cron-aws"); ${stackOf("cjs.out")}`,
  "typed.mts": `import * as cdk from "aws-cdk-lib"; import { DenoCron } from "deno-cron-aws"; ${stackOf("typed.out")}
    import forEsbuild from "deno-cron-aws/esbuild"; import forRollup from "deno-cron-aws/rollup"; import forVite from "deno-cron-aws/vite";
    // @ts-expect-error: the types must be real ones
    Deno.cron("a", { minutes: 5 }, () => [forEsbuild(), forRollup(), forVite()]);`,
  "plugins.mjs": `for (const name of ["esbuild", "rollup", "vite"]) console.log((await import("deno-cron-aws/" + name)).default().name);`,
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      module: "nodenext",
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      types: ["deno-cron-aws/types"],
    },
    files: ["main.ts", "typed.mts"],
  }),
};

function check(name, source) {
  const project = join(work, name);
  mkdirSync(project);
  for (const [file, text] of Object.entries(FILES)) writeFileSync(join(project, file), text);
  run(
    project,
    "npm",
    "install",
    "--ignore-scripts",
    "--prefer-offline",
    "--no-audit",
    "--no-fund",
    "--loglevel=error",
    source,
    "aws-cdk-lib",
    "constructs",
  );

  const cli = (...args) => run(project, join(project, "node_modules/.bin/deno-cron-aws"), ...args);
  assert.equal(JSON.parse(cli("build", "main.ts", "--json")).jobs[0].name, "hello");
  for (const runtime of ["deno", "node"])
    assert.equal(cli("run", "main.ts", "hello", "--runtime", runtime), "hello from hello\n");
  const { stack } = JSON.parse(cli("synth", "main.ts", "--json"));
  for (const script of ["esm.mjs", "cjs.cjs"]) run(project, process.execPath, script);
  for (const template of [`cdk.out/${stack}`, "esm.out/Mine", "cjs.out/Mine"]) {
    assert.match(readFileSync(join(project, `${template}.template.json`), "utf8"), /cron\(0 9 \* \* \? \*\)/);
  }
  assert.equal(run(project, process.execPath, "plugins.mjs"), "deno-cron-aws\n".repeat(3));
  execFileSync(process.execPath, [join(checkout, "node_modules/typescript/bin/tsc")], {
    cwd: project,
    stdio: "inherit",
  });
  console.log(`Installed from ${name}: the command, the construct, the plugins and the types work.`);
}

function packTarball() {
  // Packing compiles, which in the checkout would replace dist/ under the running tests.
  const clone = join(work, "clone");
  run(work, "git", "clone", "--quiet", checkout, clone);
  symlinkSync(join(checkout, "node_modules"), join(clone, "node_modules"));
  return join(work, run(clone, "npm", "pack", "--silent", "--pack-destination", work).trim().split("\n").at(-1));
}

try {
  const SOURCES = { tarball: packTarball, git: () => `git+${pathToFileURL(checkout)}` };
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES))
    check(name, SOURCES[name]());
} finally {
  rmSync(work, { recursive: true, force: true });
}
