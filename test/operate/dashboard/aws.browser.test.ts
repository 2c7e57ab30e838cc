import { beforeAll, describe, expect, test } from "vitest";
import { functionName } from "../../../lib/model/names/names.ts";
import { eventually, folder } from "../../support/app.ts";
import { awsError, startAws } from "../../support/aws.ts";
import { cli } from "../../support/command.ts";
import { executions, hasChromium, open, rowOf, search, texts, useBrowser } from "./browser.ts";
import { addTimeline, serveAws } from "./on-aws.ts";
import { failed, jobOf, RUNNING, SKIPPED } from "./seed.ts";

const like = (pattern) => expect.stringMatching(pattern);

const HOUR = 3_600_000;
const now = Math.floor(Date.now() / HOUR) * HOUR;
const TRACE = "1-65000000-0123456789abcdef01234567";
const HOSTILE = `<img src=x onerror=alert(1)>`;

const sync = jobOf("sync", "0 * * * *");
const report = jobOf("daily report", "30 6 * * *", { timezone: "Europe/Berlin" });
const oftenReport = jobOf("daily report", "*/5 * * * *");
const hostile = jobOf(`${HOSTILE} "&"`, "@weekly");
const removed = jobOf("old import", "@daily");

describe.skipIf(!hasChromium)("the dashboard on AWS", () => {
  useBrowser();
  let aws, site, production, branch, syncIds;
  const history = (query = "") => open(site.at(`/jobs/${sync.id}${query}`));

  beforeAll(async () => {
    aws = await startAws();
    production = await addTimeline(aws, "production");
    await production.deploy([sync, removed], { revision: "aaa111", deployedAt: now - HOUR, note: "First" });
    await production.deploy([sync, report, hostile], { revision: "bbb222", note: "Add the report" });
    // The only failure is three pages back, and the execution that ends the first page has three attempts.
    const special = {
      0: [RUNNING],
      1: [SKIPPED],
      2: [{ ms: 900, traceId: TRACE, traceSampled: true }],
      28: [failed("busy"), failed("still busy"), {}],
      69: [failed("the disk is full")],
    };
    const ticks = Array.from({ length: 70 }, (_, age) => [now - age * HOUR, ...(special[age] ?? [{}])]);
    syncIds = await production.record(sync, ticks.toReversed());
    await production.record(report, [[now - HOUR, {}]]);
    await production.record(removed, [[now - 90 * HOUR, {}]]);
    await production.record(hostile, [[now - 5 * HOUR, failed(`${HOSTILE}\x1b[31m`)]]);

    branch = await addTimeline(aws, "Feature/Cart");
    await branch.deploy([sync, oftenReport]);
    await branch.record(sync, [[now - 2.5 * HOUR, {}]]);
    await branch.record(oftenReport, [[now - 2 * HOUR, {}]]);
    const gone = await addTimeline(aws, "gone");
    await gone.deploy([sync], { destroyedAt: now });
    await gone.record(sync, [[now - 100 * HOUR, {}]]);
    await (await addTimeline(aws, "production", "other")).deploy([jobOf("not ours", "@daily")]);

    aws.services.lambda = () => ({ status: 202 });
    aws.services.logs = ({ input }) => {
      const message = input.nextToken ? `${HOSTILE}\x1b]0;title\x07` : "first page";
      const line = { timestamp: new Date().toISOString(), level: "INFO", event: "output", message };
      const events = [{ eventId: message, message: JSON.stringify(line) }];
      return { body: { events, nextToken: input.nextToken ? undefined : "more" } };
    };
    site = await serveAws(aws);
  });

  test("--json prints the link and nothing else", () => {
    expect(site.command.json).toEqual({ url: site.url });
  });

  test("the overview has an entry for each name and schedule, with the timelines where it is active", async () => {
    const page = await open(site.url);
    await texts(page.locator("a.name")).toEqual([hostile.name, "daily report", "daily report", "sync"]);
    await texts(rowOf(page, "sync").locator(".tag")).toEqual(["production", "Feature/Cart"]);
    await texts(rowOf(page, "30 6 * * *").locator("td")).toEqual([
      expect.stringContaining("daily report"),
      expect.stringMatching(new RegExp(`^${report.description.replace(/[()]/g, "\\$&")} 30 6 .* Europe/Berlin$`, "i")),
      expect.stringMatching(/^in \d+ \w+ .*0[45]:30:00$/),
      "",
      "production",
    ]);
    const strip = await rowOf(page, "sync")
      .locator(".strip a")
      .evaluateAll((cells) => cells.map(({ title }) => title));
    expect(strip).toHaveLength(16);
    expect(strip.slice(-3).map((title) => title.split(",")[0])).toEqual(["OK", "Skipped", "Running"]);

    await rowOf(page, "*/5").getByRole("link", { name: "daily report" }).click();
    await texts(executions(page).locator(".tag")).toEqual(["Feature/Cart"]);
    await page.getByText("Show all its schedules").click();
    await texts(executions(page).locator(".tag")).toEqual(["production", "Feature/Cart"]);
  });

  test("a timeline's page lists its jobs and revisions, and what is gone keeps its history", async () => {
    const page = await open(site.at("/timelines"));
    await texts(page.locator("tbody tr")).toEqual([/^production 3 jobs/, /^Feature/, /^gone Destroyed/].map(like));
    await page.getByRole("link", { name: "production" }).click();
    await texts(page.locator("a.name")).toEqual([hostile.name, "daily report", "sync"]);
    await texts(page.getByRole("table", { name: "Revisions" }).locator("tbody tr")).toEqual(
      [/^bbb222 Current .* 3 jobs Add the report$/, /^aaa111 .* 2 jobs First$/].map(like),
    );
    await page.getByRole("link", { name: "old import" }).click();
    await page.getByText("no longer active on any timeline").waitFor();
    await texts(executions(page)).toHaveLength(1);

    await page.goBack();
    await page.goBack();
    await page.getByRole("link", { name: "gone" }).click();
    await page.getByText("was destroyed").waitFor();
    expect(await page.getByRole("button", { name: "Run now" }).count()).toBe(0);
    await page.getByRole("link", { name: "sync" }).click();
    await texts(executions(page).locator(".tag")).toEqual(["gone"]);
  });

  test("the whole history is paged, with no execution lost, repeated or split", async () => {
    const page = await history();
    const seen = [];
    for (const size of [30, 30, 12]) {
      await texts(executions(page)).toHaveLength(size);
      expect(await page.locator(".bars a").count()).toBe(size);
      seen.push(...(await page.getByRole("link", { name: "Logs" }).evaluateAll((links) => links.map((a) => a.href))));
      if (seen.length === 30)
        await texts(executions(page).last().locator(".attempt .badge")).toEqual(["Error", "Error", "OK"]);
      if (size === 12) break;
      await page.getByRole("link", { name: "Older" }).click();
      await page
        .locator(`.history a[href$="${seen.at(-1).split("/").at(-1)}"]`)
        .first()
        .waitFor({ state: "detached" });
    }
    const ids = seen.filter((href) => href.includes(production.timelineId)).map((href) => href.split("/").at(-1));
    expect(ids).toEqual(syncIds.toReversed());
    expect(await page.getByRole("link", { name: "Older" }).count()).toBe(0);
  });

  test("the chart's bars are as high as the executions were long", async () => {
    const page = await history();
    await texts(page.locator("figcaption span")).toEqual(["30 executions · median 200 ms · longest 900 ms"]);
    const heights = await page
      .locator(".bars .ok i")
      .evaluateAll((bars) => bars.map((bar) => parseFloat(bar.style.height)));
    expect(heights.at(-1) / heights[0]).toBeCloseTo(4.5);
  });

  test.each(["light", "dark"])("each status has its colour and its word, in the %s scheme", async (colorScheme) => {
    const page = await open(site.at(`/jobs/${sync.id}`), { colorScheme });
    const colour = async (locator, property) =>
      (await locator.evaluate((element, name) => getComputedStyle(element)[name], property)).match(/\d+/g).map(Number);
    const hueOf = async (word) => {
      const [r, g, b] = await colour(executions(page).locator(".badge", { hasText: word }).first(), "color");
      if (Math.max(r, g, b) - Math.min(r, g, b) < 20) return "grey";
      return g > r ? "green" : g - b > 60 ? "yellow" : "red";
    };
    expect(await Promise.all(["Running", "OK", "Error", "Skipped"].map(hueOf))).toEqual([
      "yellow",
      "green",
      "red",
      "grey",
    ]);
    const marks = await page
      .locator(".strip a")
      .evaluateAll((cells) => cells.map((cell) => getComputedStyle(cell, "::after").content));
    expect(new Set(marks).size).toBe(3);

    const isDark = async () => (await colour(page.locator("body"), "backgroundColor"))[0] < 128;
    expect(await isDark()).toBe(colorScheme === "dark");
    await page.getByRole("button", { name: "light and dark" }).click();
    await page.reload();
    expect(await isDark()).toBe(colorScheme !== "dark");
  });

  test("an error shows its message on hover and on focus", async () => {
    const page = await history("?q=status:error");
    const badge = executions(page).last().locator(".badge");
    await badge.hover();
    await texts(page.getByRole("tooltip")).toEqual(["the disk is full"]);
    await page.mouse.move(0, 0);
    await texts(page.getByRole("tooltip")).toEqual([]);
    await badge.focus();
    await texts(page.getByRole("tooltip")).toEqual(["the disk is full"]);
    await page.keyboard.press("Escape");
    await texts(page.getByRole("tooltip")).toEqual([]);
  });

  test("the search covers the whole history, in any case, and lives in the URL", async () => {
    const page = await history();
    await search(page, "STATUS:Error");
    const errors = [/3 attempts.* busy.* still busy/, /the disk is full/].map(like);
    await texts(executions(page)).toEqual(errors);
    expect(page.url()).toBe(`${site.origin}/jobs/${sync.id}?q=STATUS:Error`);
    const shared = await page.context().newPage();
    await shared.goto(page.url());
    await texts(executions(shared)).toEqual(errors);
    expect(await shared.getByRole("searchbox").inputValue()).toBe("STATUS:Error");
    await shared.close();

    await search(page, "status:running status:skipped");
    await texts(executions(page).locator(".badge")).toEqual(["Running", "Skipped"]);
    await search(page, "timeline:URE/c status:ok");
    await texts(executions(page).locator(".tag")).toEqual(["Feature/Cart"]);
    await search(page, "timeline:cart status:error");
    await page.getByText("No execution matches").waitFor();
    await search(page, "status:eror");
    await texts(page.getByRole("alert")).toEqual([expect.stringContaining('Did you mean "error"?')]);
    await page.goBack();
    await page.getByText("No execution matches").waitFor();
    expect(await page.getByRole("searchbox").inputValue()).toBe("timeline:cart status:error");
  });

  test("View Trace links to X-Ray when the attempt was sampled", async () => {
    const page = await history();
    await texts(executions(page)).toHaveLength(30);
    expect(await page.getByRole("link", { name: "View Trace" }).getAttribute("href")).toBe(
      `https://us-east-1.console.aws.amazon.com/cloudwatch/home?region=us-east-1#xray:traces/${TRACE}`,
    );
  });

  test("the traces view filters by kind, name and schedule", async () => {
    const page = await open(site.at("/traces?q=kind:cron"));
    await texts(executions(page)).toHaveLength(30);
    await search(page, "cron.name:daily report kind:cron");
    await texts(executions(page).locator(".name")).toEqual(["daily report", "daily report"]);
    await search(page, "cron.schedule:*/5 * * * *");
    await texts(executions(page)).toEqual([expect.stringMatching(/Feature\/Cart .* daily report/)]);
    await page.goto(site.at(`/jobs/${hostile.id}`));
    await page.getByRole("link", { name: "Its traces" }).click();
    await texts(executions(page).locator(".name")).toEqual([hostile.name]);
  });

  test("HTML and terminal escapes in names, errors and every page of the logs stay text", async () => {
    const page = await open(site.at(`/jobs/${hostile.id}`));
    await texts(page.locator("h1")).toEqual([hostile.name]);
    await executions(page).locator(".badge").hover();
    await texts(page.getByRole("tooltip")).toEqual([`${HOSTILE}\\u001b[31m`]);
    await page.getByRole("link", { name: "Logs" }).click();
    await texts(page.locator("pre")).toEqual([`${HOSTILE}\\u001b[31m`]);
    await texts(page.locator(".logs span")).toEqual(["first page", `${HOSTILE}\\u001b]0;title\\u0007`]);
    expect(await page.locator("main img").count()).toBe(0);
    const { input } = aws.calls.findLast(({ service }) => service === "logs");
    expect(input.filterPattern).toContain(page.url().split("/").at(-1));
  });

  test("Run now, pause and resume act on the chosen timeline alone, and a refusal is shown", async () => {
    const page = await history();
    const pauses = () =>
      Promise.all([production, branch].map(async ({ store }) => (await store.readState(sync.id)).paused));
    await page.getByRole("button", { name: "Pause: sync on Feature/Cart" }).click();
    await texts(page.locator(".badge.held")).toEqual(["Paused"]);
    expect(await pauses()).toEqual([undefined, true]);
    await page.getByRole("button", { name: "Resume: sync on Feature/Cart" }).click();
    await texts(page.locator(".badge.held")).toEqual([]);
    expect(await pauses()).toEqual([undefined, false]);

    await page.getByRole("button", { name: "Run now: sync on production" }).click();
    await page.getByText("Triggered sync on production").waitFor();
    expect(aws.calls.filter(({ service }) => service === "lambda").map(({ path }) => path)).toEqual([
      expect.stringContaining(`/${functionName(production.timelineId, sync.id)}/`),
    ]);
    aws.services.lambda = () => awsError(403, "AccessDeniedException");
    await page.getByRole("button", { name: "Run now: sync on production" }).click();
    await texts(page.locator(".toast")).toEqual([expect.stringMatching(/^Could not run sync.*IAM policy/)]);
  });

  test("an execution that failed before it had a record shows its logs, there and in the terminal", async () => {
    const id = "20261220T092753Z-0123456789ab";
    const page = await open(site.at(`/jobs/${sync.id}/${production.timelineId}/${id}`));
    await page.getByText("No record of this execution").waitFor();
    await texts(page.locator(".logs span").first()).toEqual(["first page"]);
    expect(aws.calls.findLast(({ service }) => service === "logs").input).toMatchObject({
      filterPattern: `{ $.executionId = "${id}" }`,
      startTime: Date.parse("2026-12-20T09:26:53Z"),
    });
    const args = ["logs", id, "--app", "shop", "--timeline", "production"];
    expect((await cli(folder(), args, { env: { AWS_ENDPOINT_URL: aws.url } })).stdout).toContain("first page");
  });

  test("a job whose next run is not known yet says so", async () => {
    const page = await open(site.at("/timelines"), {});
    await page.route("**/api/jobs", async (route) => {
      const body = (await (await route.fetch()).text()).replace(/"nextRun":\d+,/g, "");
      await route.fulfill({ body });
    });
    await page.getByRole("link", { name: "Jobs" }).click();
    await texts(rowOf(page, "sync").locator("td").nth(2)).toEqual(["After its current run ends"]);
  });

  test("no page is wider than a phone", async () => {
    const page = await open(site.url, { viewport: { width: 360, height: 740 } });
    const pages = {
      "/": ".jobs",
      "/traces": ".history",
      "/timelines": "table",
      [`/timelines/${production.timelineId}`]: ".jobs",
      [`/jobs/${sync.id}`]: ".history",
      [`/jobs/${sync.id}/${production.timelineId}/${syncIds[0]}`]: ".logs",
    };
    for (const [path, content] of Object.entries(pages)) {
      await page.goto(site.origin + path);
      await page.locator(content).waitFor();
      expect(await page.evaluate("document.documentElement.scrollWidth"), path).toBe(360);
    }
  });

  test("the keyboard alone finds a job and opens an execution", async () => {
    const page = await open(site.url);
    await page.locator(".jobs").waitFor();
    await page.keyboard.press("Tab");
    await texts(page.locator(":focus")).toEqual(["Skip to content"]);
    await page.keyboard.press("/");
    await page.keyboard.type("SYN");
    await texts(page.locator("a.name")).toEqual(["sync"]);
    for (const key of ["Tab", "Tab", "ArrowLeft", "Enter"]) await page.keyboard.press(key);
    await texts(page.locator("h1")).toEqual([`Execution ${syncIds.at(-2)}`]);
    await texts(page.locator("main:focus")).toHaveLength(1);
  });

  test("a page shows that it is loading, then AWS's error with the way out, and recovers", async () => {
    const page = await open(site.at("/timelines"));
    await page.locator("table").waitFor();
    let release;
    const held = new Promise((resolve) => (release = resolve));
    aws.intercept = () => held.then(() => awsError(400, "ExpiredTokenException"));
    await page.getByRole("link", { name: "Jobs" }).click();
    await texts(page.getByRole("status")).toEqual(["Loading…"]);
    release();
    await texts(page.getByRole("alert")).toEqual([expect.stringContaining("aws sso login")]);
    aws.intercept = (_call, answer) => answer();
    await page.getByRole("button", { name: "Try again" }).click();
    await texts(page.locator("a.name")).toHaveLength(4);
  });

  test("nothing scans, and the number of calls does not grow with jobs or history", async () => {
    const big = await addTimeline(aws, "production", "big");
    const jobs = Array.from({ length: 250 }, (_, index) => jobOf(`job ${index}`, "@hourly"));
    await big.deploy(jobs);
    for (const job of jobs.slice(1, 20)) await big.record(job, [[now, {}]]);
    await big.record(
      jobs[0],
      Array.from({ length: 200 }, (_, age) => [now - (200 - age) * HOUR, {}]),
    );
    const { at } = await serveAws(aws, "big");
    const queries = (partition) =>
      aws.calls.filter(
        ({ operation, input }) =>
          operation === "Query" &&
          input.TableName === big.timelineId &&
          input.ExpressionAttributeValues[":pk"].S.startsWith(partition),
      );

    // With the page's clock stopped, the only polls are those that the test lets happen.
    const page = await open(at("/timelines"), {});
    await page.clock.install();
    await page.clock.pauseAt(Date.now() + 60_000);
    await page.goto(at("/"));
    await texts(page.locator("a.name")).toHaveLength(250);
    // Two are from the server's start.
    expect([queries("states").length, queries("history").length]).toEqual([3, 0]);

    await page.getByRole("link", { name: "job 0", exact: true }).click();
    await texts(executions(page)).toHaveLength(30);
    expect(queries("history").map(({ input }) => input.Limit)).toEqual([121]);

    const polled = page.waitForResponse(/api\/history/);
    await page.clock.runFor(5000);
    await polled;
    expect(queries("history")).toHaveLength(1);
    expect(aws.calls.map(({ operation }) => operation)).not.toContain("Scan");

    await big.record(jobs[0], [[now, failed("just now")]]);
    await eventually(async () => {
      await page.clock.runFor(5000);
      expect(await executions(page).first().innerText()).toContain("just now");
    });
  });

  test("the last row of a long list has its strip and buttons when it is scrolled to", async () => {
    const long = await addTimeline(aws, "production", "long");
    const jobs = Array.from({ length: 60 }, (_, index) => jobOf(`job ${index}`, "@hourly"));
    await long.deploy(jobs);
    await long.record(jobs[59], [[now, {}]]);
    const row = rowOf(await open((await serveAws(aws, "long")).url), "job 59");
    await row.scrollIntoViewIfNeeded();
    await texts(row.locator(".strip .ok, button")).toEqual(["", "Run now", "Pause"]);
  });

  test("a hidden tab asks for nothing, and catches up when it is shown", async () => {
    const page = await open(site.url, {});
    await page.clock.install();
    await page.reload();
    await page.locator(".jobs").waitFor();
    const setHidden = (hidden) =>
      page.evaluate(`Object.defineProperty(document, "hidden", { value: ${hidden}, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"))`);
    await setHidden(true);
    const asked = [];
    page.on("request", (request) => asked.push(new URL(request.url()).pathname));
    await page.clock.runFor(60_000);
    expect(asked).toEqual([]);
    await setHidden(false);
    await expect.poll(() => asked).toContain("/api/jobs");
  });
});
