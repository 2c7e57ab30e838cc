import { execFileSync } from "node:child_process";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { timelineFromGit } from "../../../lib/operate/cli/git-timeline.ts";
import { folder } from "../../support/app.ts";
import { firstFew } from "../../support/sizes.ts";

beforeEach(() => {
  for (const name of Object.keys(process.env).filter((found) => /^GITHUB_|^CI_|BRANCH|HEAD_REF/.test(found)))
    vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

function repository(first, ...commands) {
  const path = folder();
  for (const command of [`init -b ${first}`, "commit --allow-empty -m one", ...commands]) {
    execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...command.split(" ")], {
      cwd: path,
      stdio: "ignore",
    });
  }
  return path;
}
const DETACHED = ["checkout --detach", "commit --allow-empty -m two"];
const DEFAULT_IS_DEVELOP = [
  "update-ref refs/remotes/origin/develop HEAD",
  "symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/develop",
];

test.each(
  firstFew(4, [
    ["main", [], {}, "production"],
    ["master", [], {}, "production"],
    ["only-branch", [], {}, "production"],
    ["main", ["checkout -b feature/x"], {}, "feature/x"],
    ["main", ["checkout -b master"], {}, "master"],
    ["main", DEFAULT_IS_DEVELOP, {}, "main"],
    ["develop", DEFAULT_IS_DEVELOP, {}, "production"],
    ["shallow-clone", ["remote add origin /nowhere"], {}, "shallow-clone"],
    ["main", ["checkout --detach"], {}, "production"],
    ["main", DETACHED, { GITHUB_REF: "refs/heads/main" }, "production"],
    ["main", DETACHED, { GITHUB_REF: "refs/pull/7/merge", GITHUB_HEAD_REF: "fix" }, "fix"],
    ["main", DETACHED, { GITHUB_HEAD_REF: "main" }, "pull-request/main"],
    ["main", DETACHED, { CI_COMMIT_BRANCH: "live", CI_DEFAULT_BRANCH: "live" }, "production"],
  ]),
)("from %s after %j with %j, the timeline is %s", (first, commands, env, timeline) => {
  for (const [name, value] of Object.entries<string>(env)) vi.stubEnv(name, value);
  expect(timelineFromGit(repository(first, ...commands))).toBe(timeline);
});

test("outside git it is production, and where it is unclear it is not guessed", () => {
  expect(timelineFromGit(folder())).toBe("production");
  vi.stubEnv("GITHUB_REF", "refs/tags/v1");
  expect(() => timelineFromGit(repository("main", ...DETACHED))).toThrow("not on a branch. Name it with --timeline");
  expect(() => timelineFromGit(repository("main", "checkout -b production"))).toThrow("the default branch is main");
});

test("where git is not installed, a repository's branch is not taken for production", () => {
  const path = repository("main", "checkout -b feature");
  vi.stubEnv("PATH", folder());
  expect(() => timelineFromGit(path)).toThrow(/git cannot be run.*--timeline/);
  expect(timelineFromGit(folder())).toBe("production");
});
