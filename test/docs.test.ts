import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, cli, folder, start, writeFiles } from "./support/app.ts";

const PAGES = [
  "README.md",
  ...readdirSync(join(CHECKOUT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(CHECKOUT, page), "utf8");
const samples = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, code]) => code);
const commands = (page) =>
  samples(page, "sh")
    .flatMap((code) => code.split("\n"))
    .filter((line) => line.startsWith("deno-cron-aws "))
    .map((line) =>
      [...line.replace(/ [#<] .*/, "").matchAll(/"(.*?)"|\S+/g)].slice(1).map(([word, quoted]) => quoted ?? word),
    );

/** The README's app, with this package installed beside it. */
function readmeApp() {
  const app = folder({ "main.ts": samples("README.md", "ts")[0], ".env": "" });
  mkdirSync(join(app, "node_modules"));
  symlinkSync(CHECKOUT, join(app, "node_modules/deno-cron-aws"));
  for (const name of ["aws-cdk-lib", "esbuild"])
    symlinkSync(join(CHECKOUT, "node_modules", name), join(app, "node_modules", name));
  return app;
}

test("every link leads to a file, and to a heading in it", () => {
  const links = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
      page,
      target: file ? join(dirname(page), file) : page,
      anchor,
    })),
  );
  const anchors = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, text]) =>
      text
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  expect(links.length).toBeGreaterThan(40);
  expect(
    links.filter(
      ({ target, anchor }) => !existsSync(join(CHECKOUT, target)) || (anchor && !anchors(target).includes(anchor)),
    ),
  ).toEqual([]);
});

test("every command and flag in a sample exists", async () => {
  const help = {};
  for (const args of PAGES.flatMap(commands)) {
    const name = args.slice(0, ["kv", "secrets"].includes(args[0]) ? 2 : 1).join(" ");
    help[name] ??= (await cli(CHECKOUT, [...name.split(" "), "--help"])).stdout;
    for (const word of [`Usage: deno-cron-aws ${name}`, ...args.filter((arg) => arg.startsWith("--"))])
      expect(help[name]).toContain(word);
  }
});

test("the first steps of the README and of the Deno Deploy guide run, with the sample settings", async () => {
  const app = writeFiles(readmeApp(), { "deno-cron-aws.json": samples("docs/settings.md", "json")[0] });
  const offline = ["README.md", "docs/deno-deploy.md"]
    .flatMap(commands)
    .filter(([name]) => ["build", "next", "run", "synth"].includes(name));
  expect(offline).toHaveLength(6);
  for (const args of offline) {
    const { code, stdout, stderr } = await cli(app, args, { env: { CDK_VALIDATION: "true" } });
    expect(code, stderr).toBe(0);
    if (args[0] === "run") expect(stdout).toBe("Good morning\n");
  }
});

test.each([
  ["README.md", "cdk.out/Shop.template.json", /"MemorySize": ?1024/],
  ["docs/apps.md", "dist/deno-cron-aws/manifest.json", /"daily report"/],
])("the script in %s writes %s", async (page, output, content) => {
  const app = writeFiles(readmeApp(), { "sample.mjs": samples(page, "js")[0] });
  const { code, stderr } = await start(process.execPath, ["sample.mjs"], { cwd: app, env: { CDK_OUTDIR: "cdk.out" } })
    .ended;
  expect(code, stderr).toBe(0);
  expect(readFileSync(join(app, output), "utf8")).toMatch(content);
});
