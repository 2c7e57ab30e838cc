#!/usr/bin/env node
import { existsSync } from "node:fs";

const cli = new URL("../dist/bin/cli.js", import.meta.url);
if (!existsSync(cli)) await import("../scripts/first-use.js");
await import(cli);
