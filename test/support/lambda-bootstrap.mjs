// Does what Lambda's Node runtime does with a function's code: loads the handler once, and calls it for each event.
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const realNow = Date.now;
const [file, name] = process.env._HANDLER.split(".");
const loading = import(pathToFileURL(join(process.env.LAMBDA_TASK_ROOT, `${file}.mjs`)));

process.on("message", async ({ event, arn, timeoutMs, clockOffset, trace }) => {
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
  process.stdout.write("END\n", () => process.send({ ...reply, maxRssMb: process.resourceUsage().maxRSS / 1024 }));
});
