import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { findUp } from "../../compile/files/files.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { PRODUCTION } from "../../model/names/names.ts";

/** Where CI systems name the source branch of a pull request. */
const PULL_REQUEST_VARIABLES = [
  "GITHUB_HEAD_REF",
  "CI_MERGE_REQUEST_SOURCE_BRANCH_NAME",
  "SYSTEM_PULLREQUEST_SOURCEBRANCH",
  "CHANGE_BRANCH",
];
/** Where they name the branch that they have checked out as a detached HEAD. */
const BRANCH_VARIABLES = [
  "GITHUB_REF",
  "CI_COMMIT_BRANCH",
  "BITBUCKET_BRANCH",
  "CIRCLE_BRANCH",
  "BUILDKITE_BRANCH",
  "BUILD_SOURCEBRANCH",
  "CODEBUILD_WEBHOOK_HEAD_REF",
  "BRANCH_NAME",
];

type Git = (...args: string[]) => string[];

/** `production` on the default branch and outside git, and otherwise the branch's name. */
export function timelineFromGit(directory: string): string {
  const git: Git = (...args) => {
    const { status, stdout, stderr, error } = spawnSync("git", args, {
      cwd: directory,
      encoding: "utf8",
      env: { ...process.env, LC_ALL: "C" },
    });
    // Taking either for "no repository" would deploy a branch to production.
    if (error && findUp(directory, [".git"])) throw unknown("this is a git repository, but git cannot be run");
    if (stderr?.includes("dubious ownership"))
      throw unknown("git refuses to read this repository, which another user owns");
    return status === 0 ? stdout.split("\n").filter(Boolean) : [];
  };
  if (git("rev-parse", "--git-dir").length === 0) return PRODUCTION;

  const main = defaultBranch(git);
  const requested = branchIn(PULL_REQUEST_VARIABLES);
  // A pull request from a fork's default branch is not production.
  if (requested) return requested === main || requested === PRODUCTION ? `pull-request/${requested}` : requested;

  const branch =
    git("symbolic-ref", "--quiet", "HEAD")[0]?.replace("refs/heads/", "") ??
    branchIn(BRANCH_VARIABLES) ??
    branchAtHead(git, main);
  if (!branch) throw unknown("git's HEAD is not on a branch");
  if (branch === main) return PRODUCTION;
  if (branch === PRODUCTION) throw unknown(`the branch is called production, but the default branch is ${main}`);
  return branch;
}

function unknown(cause: string): DenoCronError {
  return new DenoCronError(`The timeline is not known: ${cause}. Name it with --timeline.`);
}

function branchIn(variables: string[]): string | undefined {
  const values = variables.map((name) => process.env[name]?.replace("refs/heads/", ""));
  return values.find((value) => value && !value.startsWith("refs/"));
}

function defaultBranch(git: Git): string {
  const told =
    git("symbolic-ref", "--quiet", "refs/remotes/origin/HEAD")[0]?.replace("refs/remotes/origin/", "") ??
    process.env.CI_DEFAULT_BRANCH ??
    githubDefault();
  if (told) return told;
  const branches = branchNames(git);
  const usual = ["main", "master", "trunk"].find((name) => branches.includes(name));
  // A repository that was never pushed, and has one branch, has no other candidate.
  const only =
    git("remote").length === 0 && branches.length <= 1
      ? git("symbolic-ref", "--quiet", "--short", "HEAD")[0]
      : undefined;
  return usual ?? only ?? "main";
}

function githubDefault(): string | undefined {
  const path = process.env.GITHUB_EVENT_PATH;
  if (!path || !existsSync(path)) return undefined;
  return (JSON.parse(readFileSync(path, "utf8")) as { repository?: { default_branch?: string } }).repository
    ?.default_branch;
}

function branchAtHead(git: Git, main: string): string | undefined {
  const branches = branchNames(git, "--points-at=HEAD");
  return branches.includes(main) ? main : branches.length === 1 ? branches[0] : undefined;
}

function branchNames(git: Git, ...filter: string[]): string[] {
  const refs = git("for-each-ref", "--format=%(refname)", ...filter, "refs/heads", "refs/remotes/origin");
  return [...new Set(refs.map((ref) => ref.replace(/^refs\/(heads|remotes\/origin)\//, "")))].filter(
    (name) => name !== "HEAD",
  );
}

/** The checked-out commit's hash and subject, if there is one. */
export function describeCommit(directory: string): string | undefined {
  const { status, stdout } = spawnSync("git", ["log", "-1", "--no-show-signature", "--format=%h %s"], {
    cwd: directory,
    encoding: "utf8",
  });
  return status === 0 ? stdout.trim().slice(0, 100) : undefined;
}
