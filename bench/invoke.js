// node invoke.js <handler's file> <event as JSON> <ticks>: invokes a handler, and prints the time of each invocation
// and of each child process.
import { subscribe } from "node:diagnostics_channel";
import { pathToFileURL } from "node:url";

const since = (start) => Number(process.hrtime.bigint() - start) / 1e6;
const lives = [];
subscribe("child_process", ({ process: child }) => {
  const start = process.hrtime.bigint();
  child.once("exit", () => lives.push(since(start)));
});

const [file, event, ticks] = process.argv.slice(2);
const { handler } = await import(pathToFileURL(file));
const context = {
  invokedFunctionArn: "arn:aws:lambda:us-east-1:111122223333:function:bench",
  getRemainingTimeInMillis: () => 720_000,
};
const realNow = Date.now;
const times = [];
for (let tick = 0; tick < Number(ticks); tick++) {
  const time = Number(process.env.FIRST_TICK) + tick * 60_000;
  const offset = time - realNow();
  Date.now = () => realNow() + offset;
  const start = process.hrtime.bigint();
  await handler(JSON.parse(event.replace("<aws.scheduler.scheduled-time>", new Date(time).toISOString())), context);
  times.push(since(start));
}
console.log(`times ${JSON.stringify(times)} lives ${JSON.stringify(lives)} peak ${process.resourceUsage().maxRSS}`);
process.exit(0);
