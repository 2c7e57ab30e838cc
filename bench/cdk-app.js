// node cdk-app.js <empty|ready|ours|plain> <folder of the app> <jobs>
import { readFileSync } from "node:fs";
import { App, CfnResource, Stack } from "aws-cdk-lib";

const [kind, folder, jobs] = process.argv.slice(2);
const app = new App({ outdir: `${folder}/${kind}.out` });
const stack = new Stack(app, "Bench");

if (kind === "ours") {
  const { DenoCron } = await import("deno-cron-aws");
  new DenoCron(stack, "Jobs", { entry: `${folder}/main.ts` });
}
// The least that any construct could cost: our resources, with no work to make them.
if (kind === "ready") {
  const { Resources } = JSON.parse(readFileSync(`${folder}/ours.out/Bench.template.json`, "utf8"));
  for (const [id, { Type, Properties, DependsOn }] of Object.entries(Resources))
    new CfnResource(stack, id, { type: Type, properties: Properties }).addOverride("DependsOn", DependsOn);
}
if (kind === "plain") {
  const {
    aws_lambda_nodejs: nodejs,
    aws_lambda: lambda,
    aws_scheduler: scheduler,
    aws_scheduler_targets: targets,
  } = await import("aws-cdk-lib");
  for (let job = 0; job < Number(jobs); job++) {
    const entry = `${folder}/job${job}.ts`;
    const target = new targets.LambdaInvoke(
      new nodejs.NodejsFunction(stack, `Job${job}`, { entry, runtime: lambda.Runtime.NODEJS_24_X }),
    );
    new scheduler.Schedule(stack, `Schedule${job}`, {
      schedule: scheduler.ScheduleExpression.cron({ minute: `${job % 60}` }),
      target,
    });
  }
}
app.synth();
console.log(`peak ${process.resourceUsage().maxRSS}`);
