#!/usr/bin/env node
// An import of node:fs would load all its parts, which is a tenth of the command's start.
const { existsSync } = process.getBuiltinModule("node:fs");
// Node 20 has no such cache.
process.getBuiltinModule("node:module").enableCompileCache?.();

const cli = new URL("../dist/bin/cli.js", import.meta.url);
if (!existsSync(cli)) await import("../scripts/first-use.js");
await import(cli);
