// node on-lambda-node.js <script> [arguments]: runs a benchmark, and every Node that it starts, on Lambda's Node.
import { spawnSync } from "node:child_process";
import { BENCH_NODE } from "../scripts/lambda-node.js";

process.exitCode = spawnSync(BENCH_NODE, process.argv.slice(2), { stdio: "inherit" }).status ?? 1;
