// Does what Lambda's Node runtime does with a function's code: loads the handler once, and calls it for each event.
// Between events it blocks, as a frozen environment does: no timer fires, and output that is still queued stays so.
import { Buffer } from "node:buffer";
import { readFileSync, readSync, writeSync } from "node:fs";
import { enableCompileCache, flushCompileCache } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

// Every environment compiles the same handler. The folder is beside this Node's own, and its children do not inherit it.
enableCompileCache(join(process.execPath, "../../../compiled"));

const CHANNEL = 3;
const realNow = Date.now;
const [file, name] = process.env._HANDLER.split(".");
const loading = import(pathToFileURL(join(process.env.LAMBDA_TASK_ROOT, `${file}.mjs`)));

function nextInvocation() {
  const buffer = Buffer.alloc(1 << 20);
  let length = 0;
  while (buffer[length - 1] !== 10) {
    const count = readSync(CHANNEL, buffer, length, buffer.length - length);
    if (count === 0) process.exit();
    length += count;
  }
  return JSON.parse(buffer.toString("utf8", 0, length));
}

/** The peak in `process.resourceUsage()` starts at the size of the test's process, of which this one began as a copy. */
const peakMemoryMb = () => /^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "latin1"))[1] / 1024;

for (;;) {
  const { event, arn, timeoutMs, clockOffset, trace } = nextInvocation();
  Date.now = () => realNow() + clockOffset;
  const deadline = Date.now() + timeoutMs;
  process.env._X_AMZN_TRACE_ID = trace;
  const context = {
    invokedFunctionArn: arn,
    awsRequestId: "same",
    getRemainingTimeInMillis: () => deadline - Date.now(),
  };
  let reply;
  try {
    reply = { result: await (await loading)[name](event, context) };
  } catch (error) {
    reply = { error: String(error.stack) };
  }
  flushCompileCache();
  const { bytesWritten, writeQueueSize } = process.stdout._handle;
  const facts = { sentBytes: bytesWritten - writeQueueSize, maxRssMb: peakMemoryMb() };
  writeSync(CHANNEL, `${JSON.stringify({ ...reply, ...facts })}\n`);
}
