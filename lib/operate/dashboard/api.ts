import type { Job } from "../../model/manifest/manifest.ts";
import { quote } from "../../model/messages/text.ts";
import { MINUTE_MS } from "../../model/schedule/index.ts";
import type { AttemptRecord } from "../../runtime/engine/types.ts";
import type { Fleet } from "../control/fleet.ts";
import type { KnownJob, Timeline } from "../control/timeline.ts";
import { executionView, readLogs, readServerLogs } from "./executions.ts";
import { HistoryPages } from "./history-pages.ts";
import { readEntries, readKnownJobs, variantOf } from "./jobs.ts";
import { Memo } from "./memo.ts";
import { Refusal } from "./refusal.ts";
import { parseSearch } from "./search.ts";
import { named, timelineView, type NamedTimeline } from "./timelines.ts";
import type * as views from "./views.ts";

/** AWS bills each read, and finding the timelines there takes a call for every table. */
const PACE = { local: { pollMs: 1500, keepMs: 1000 }, aws: { pollMs: 5000, keepMs: 30_000 } };
const MAX_REVISIONS = 200;
const YEAR_10000 = Date.UTC(10_000, 0);

type Params = URLSearchParams;

/** The answers to the page's requests. */
export class Api {
  readonly routes = new Map<string, (params: Params) => Promise<object>>([
    ["GET /api/app", () => this.app()],
    ["GET /api/jobs", async () => this.jobsOf(await this.timelines())],
    ["GET /api/timeline", (params) => this.timelinePage(params)],
    ["GET /api/job", (params) => this.jobPage(params)],
    ["GET /api/history", (params) => this.history(params)],
    ["GET /api/execution", async (params) => ({ execution: await executionView(...(await this.attempts(params))) })],
    ["GET /api/logs", async (params) => readLogs(...(await this.attempts(params)), required(params, "execution"))],
    ["GET /api/server-logs", async (params) => readServerLogs(await this.timeline(params))],
    ["GET /api/trace", (params) => this.trace(params)],
    ["POST /api/run", (params) => this.run(params)],
    ["POST /api/pause", (params) => this.setPaused(params, true)],
    ["POST /api/resume", (params) => this.setPaused(params, false)],
  ]);

  private readonly pace: { pollMs: number; keepMs: number };
  private readonly found: Memo<NamedTimeline[]>;
  /** Kept by revision, since only a deploy changes it. */
  private readonly known = new Memo<KnownJob[]>(10 * MINUTE_MS);
  private readonly pages = new HistoryPages();

  constructor(
    private readonly fleet: Fleet,
    private readonly place: string,
  ) {
    this.pace = place === "local" ? PACE.local : PACE.aws;
    this.found = new Memo(this.pace.keepMs);
  }

  /** The first reading of the jobs takes several times as long as later ones, so it is done before a page waits for it. */
  async warmUp(timelines: readonly Timeline[]): Promise<void> {
    // The page tells of any trouble when it asks.
    await this.jobsOf(named(timelines)).catch(() => undefined);
  }

  private async app(): Promise<views.AppView> {
    const timelines = (await this.timelines()).map(timelineView);
    return { app: this.fleet.app, place: this.place, pollMs: this.pace.pollMs, timelines };
  }

  private async jobsOf(timelines: readonly NamedTimeline[]): Promise<views.JobsView> {
    const [entries, known] = await Promise.all([readEntries(timelines), this.knownJobs(timelines)]);
    const active = new Set(entries.map(({ jobId }) => jobId));
    return { entries, inactive: known.filter(({ id }) => !active.has(id)) };
  }

  private async timelinePage(params: Params): Promise<views.TimelinePage> {
    const timeline = await this.timeline(params);
    const [jobs, revisions] = await Promise.all([this.jobsOf([timeline]), timeline.revisions(MAX_REVISIONS)]);
    return { ...jobs, timeline: timelineView(timeline), revisions };
  }

  private async jobPage(params: Params): Promise<views.JobPage> {
    const id = required(params, "job");
    const timelines = await this.timelines();
    const having = timelines.filter(({ jobs }) => jobs.some((job) => job.id === id));
    const entries = (await readEntries(having)).filter(({ jobId }) => jobId === id);
    const job = entries[0] ?? (await this.knownJobs(timelines)).find((known) => known.id === id);
    if (!job) throw new Refusal(404, `No timeline has the job ${quote(id)}.`);
    return { name: job.name, entries };
  }

  private async history(params: Params): Promise<views.HistoryPage> {
    const search = parseSearch(params.get("q") ?? "");
    const [jobId, variant, after] = ["job", "variant", "after"].map((name) => params.get(name) || undefined);
    const timelines = (await this.timelines()).filter(
      ({ jobs }) => !variant || jobs.some((job) => job.id === jobId && variantOf(job) === variant),
    );
    return this.pages.read(timelines, { search, jobId, after });
  }

  private async trace(params: Params): Promise<views.TraceView> {
    const [timeline, records] = await this.attempts(params);
    const record = records.find(({ attempt }) => String(attempt) === params.get("attempt"));
    const trace = record && (await timeline.backend.trace(record));
    if (!trace || !("spans" in trace)) throw new Refusal(404, "This attempt has no spans on this machine.");
    return trace;
  }

  private async run(params: Params): Promise<{ executionId: string }> {
    const [timeline, job] = await this.activeJob(params);
    const at = params.has("at") ? Date.parse(required(params, "at")) : Date.now();
    if (!(at >= 0 && at < YEAR_10000)) throw new Refusal(400, `${quote(params.get("at"))} is not an ISO time.`);
    return { executionId: await timeline.trigger(job, at) };
  }

  private async setPaused(params: Params, paused: boolean): Promise<{ paused: boolean }> {
    const [timeline, job] = await this.activeJob(params);
    await timeline.setPaused([job], paused);
    return { paused };
  }

  private async activeJob(params: Params): Promise<[NamedTimeline, Job]> {
    // A change must not go by what was deployed half a minute ago.
    this.found.clear();
    const timeline = await this.timeline(params);
    const name = quote(timeline.record.timeline);
    if (timeline.record.destroyedAt)
      throw new Refusal(409, `The timeline ${name} was destroyed. Deploy it again first.`);
    const id = required(params, "job");
    const job = timeline.jobs.find((other) => other.id === id);
    if (!job) throw new Refusal(404, `The timeline ${name} does not have the job ${quote(id)}.`);
    return [timeline, job];
  }

  private async attempts(params: Params): Promise<[NamedTimeline, AttemptRecord[]]> {
    const timeline = await this.timeline(params);
    const id = required(params, "job");
    // Only the id is needed to find a history.
    return [timeline, await timeline.execution(required(params, "execution"), { id, name: id })];
  }

  private async timeline(params: Params): Promise<NamedTimeline> {
    const id = required(params, "timeline");
    const timeline = (await this.timelines()).find(({ record }) => record.timelineId === id);
    if (!timeline) throw new Refusal(404, `The app has no timeline ${quote(id)}.`);
    return timeline;
  }

  private timelines(): Promise<NamedTimeline[]> {
    return this.found.get("", async () => named(await this.fleet.timelines()));
  }

  private knownJobs(timelines: readonly NamedTimeline[]): Promise<KnownJob[]> {
    const key = timelines.map(({ record }) => `${record.timelineId}@${record.revision}@${record.deployedAt}`).join();
    return this.known.get(key, () => readKnownJobs(timelines));
  }
}

function required(params: Params, name: string): string {
  const value = params.get(name);
  if (!value) throw new Refusal(400, `The parameter ${quote(name)} is missing.`);
  return value;
}
