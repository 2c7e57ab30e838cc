import { Command, CommanderError } from "commander";
import { codeOf } from "../../model/messages/errors.ts";
import { printable } from "../../model/messages/text.ts";
import { json, lazily, parseCount, parseTime, port, servePort } from "./command-parts.ts";
import { addControlCommands } from "./control-commands.ts";
import { addSettingFlags } from "./setting-flags.ts";
import { printError, UsageError } from "./terminal.ts";

const FAILED = 1;
const WRONG_USAGE = 2;

/** A command that can print its result as JSON. */
function jsonCommand(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).addOption(json());
}

/** Finding the package's own files slows a short command, so the version is read only if it may be printed. */
async function versionFor(args: readonly string[]): Promise<string> {
  const isAsked = args.some((arg) => arg === "--version" || arg.startsWith("-V"));
  return isAsked ? (await import("../../compile/files/installation.ts")).VERSION : "";
}

function createProgram(args: readonly string[], version: string): Command {
  const program = new Command("deno-cron-aws")
    .description("Run an app's Deno.cron() jobs on your own AWS account.")
    .version(version)
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .exitOverride();
  addLocalCommands(program);
  // To define every command, and give each every setting, takes longer than a short command does.
  if (!program.commands.some((command) => command.name() === args[0])) addAwsCommands(program);
  const leaves = program.commands.flatMap((command) => (command.commands.length > 0 ? command.commands : command));
  leaves.filter((command) => args.includes(command.name())).forEach(addSettingFlags);
  return program;
}

function addLocalCommands(program: Command): void {
  jsonCommand(program, "init [entry]", "find the app, build it, and write deno-cron-aws.json")
    .option("--github", "also write a GitHub workflow that deploys each push, and the role that it uses")
    .option("--repository <owner/name>", "the repository that the role trusts (default: that of git's origin)")
    .option("-y, --yes", "take the defaults, and ask nothing")
    .action(lazily(() => import("./commands/init.ts")));
  jsonCommand(program, "build [entry]", "find the jobs, and write manifest.json and what is shipped")
    .option("--out <dir>", "where to write them (default: .deno-cron-aws/build)")
    .action(lazily(() => import("./commands/build.ts")));
  jsonCommand(program, "next [entry-or-schedule]", "show when jobs, or one schedule, are next due")
    .option("--from <time>", "start after this ISO time (default: now)", parseTime)
    .option("--count <n>", "how many times", parseCount, 5)
    .action(lazily(() => import("./commands/next.ts")));
  program
    .command("run <entry-or-job> [job]")
    .usage("[options] [entry] <job>")
    .description("run one job here and now, with its retries")
    .action(lazily(() => import("./commands/run.ts")));
  program
    .command("dev [entry]")
    .description("run the schedule on this machine, with the dashboard, and reload when a file changes")
    .option("--run-now", "also run every job once at the start")
    .addOption(port())
    .addOption(servePort())
    .action(lazily(() => import("./commands/dev.ts")));
  jsonCommand(program, "synth [entry]", "write a cloud assembly for cdk deploy")
    .option("--out <dir>", "where to write it", "cdk.out")
    .action(lazily(() => import("./commands/synth.ts")));
}

function addAwsCommands(program: Command): void {
  const loadDeploy = (): Promise<typeof import("./commands/deploy.ts")> => import("./commands/deploy.ts");
  jsonCommand(program, "deploy [entry]", "build the app and put its jobs, and with --serve its server, on AWS")
    .option("-y, --yes", "do not ask before removing a domain, or jobs that the build may have missed")
    .option("--bootstrap", "if the account needs it, create CDK's bucket and roles without asking")
    .option("--import-secrets", "store the secrets that the timeline lacks from the env file, without asking")
    .action(lazily(loadDeploy, "deploy"));
  jsonCommand(program, "diff [entry]", "show what deploy would change").action(lazily(loadDeploy, "diff"));
  jsonCommand(
    program,
    "rollback [revision]",
    "put an earlier revision's code and jobs back (default: the one before)",
  ).action(lazily(() => import("./commands/rollback.ts")));
  jsonCommand(program, "destroy [entry]", "delete a timeline's stack")
    .option("-y, --yes", "do not ask first")
    .option("--delete-data", "also delete its secrets and, for production, its history and KV data")
    .action(lazily(() => import("./commands/destroy.ts")));
  addControlCommands(program);
  jsonCommand(program, "doctor [entry]", "check the account and the timeline, and change nothing").action(
    lazily(() => import("./commands/doctor.ts")),
  );
  jsonCommand(program, "notify", "send a notice to where the timeline sends its failures")
    .requiredOption("--test", "send a sample notice")
    .action(lazily(() => import("./commands/notify.ts")));

  const secrets = program.command("secrets").description("keep a timeline's secrets in SSM Parameter Store");
  const loadSecrets = (): Promise<typeof import("./commands/secrets.ts")> => import("./commands/secrets.ts");
  jsonCommand(secrets, "set <name> [value]", "set a secret; without a value, it is read from standard input").action(
    lazily(loadSecrets, "set"),
  );
  jsonCommand(secrets, "import <file>", "set all that an env file holds").action(lazily(loadSecrets, "importFile"));
  jsonCommand(secrets, "list", "list their names").action(lazily(loadSecrets, "list"));
  jsonCommand(secrets, "delete <names...>", "delete the named secrets").action(lazily(loadSecrets, "remove"));

  const kv = program.command("kv").description("copy Deno KV data into and out of a timeline");
  const loadKv = (): Promise<typeof import("./commands/kv.ts")> => import("./commands/kv.ts");
  kv.command("import <file-or-url>")
    .description("copy in a Deno KV file, or a database at a KV Connect URL")
    .action(lazily(loadKv, "importKv"));
  kv.command("export <file>").description("write a file that Deno.openKv() opens").action(lazily(loadKv, "exportKv"));
  for (const command of kv.commands) {
    command
      .option("--database <path>", "the path that the app gives Deno.openKv(), if any")
      .option("--local", "work on what dev and run stored here")
      .addOption(json());
  }
}

export async function main(args: readonly string[]): Promise<void> {
  // On Node 20 the AWS SDK prints a notice about its own future releases, with a stack, at every start.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error) => {
      if (codeOf(error) !== "EPIPE") throw error;
    });
  }
  try {
    await createProgram(args, await versionFor(args)).parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
    } else {
      const { explainAwsError } = await import("../account/aws-errors.ts");
      printError(explainAwsError(error));
      process.exitCode = error instanceof UsageError ? WRONG_USAGE : FAILED;
    }
  }
}
