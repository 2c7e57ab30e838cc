// Compiles a copy that came from git while npm's scripts were off. The compilers are installed in a scratch folder.
import { execSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "deno-cron-aws-"));
const partial = join(root, `dist.${process.pid}`);
const run = (command) => execSync(command, { cwd: scratch, stdio: ["ignore", 2, 2] });

console.error("deno-cron-aws was installed as source, and is compiled once now.");
try {
  for (const name of ["bin", "lambda", "lib", "scripts", "types", "package.json", "tsconfig.json"])
    cpSync(join(root, name), join(scratch, name), { recursive: true });
  run("npm install --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error");
  run("npm run --silent build");
  cpSync(join(scratch, "dist"), partial, { recursive: true });
  renameSync(partial, join(root, "dist"));
} catch (error) {
  // Another first use may have finished meanwhile.
  if (!existsSync(join(root, "dist"))) {
    console.error(`${root} could not be compiled: ${error.message}\nInstall a tarball from npm pack instead.`);
    process.exitCode = 1;
  }
}
for (const path of [scratch, partial]) rmSync(path, { recursive: true, force: true });
if (process.exitCode) process.exit();
