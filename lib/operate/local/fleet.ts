import { fork } from "node:child_process";
import { join } from "node:path";
import { DIST_DIR } from "../../compile/files/installation.ts";
import type { EntrySettings } from "../../compile/settings/settings.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { quote } from "../../model/messages/text.ts";
import { isTimelineId } from "../../model/names/names.ts";
import { systemClock } from "../../runtime/engine/clock.ts";
import { readDeployed, type TimelineRecord } from "../../runtime/store/timeline-record.ts";
import type { Backend, ManualDelivery } from "../control/backend.ts";
import { productionFirst, type Fleet } from "../control/fleet.ts";
import { Timeline } from "../control/timeline.ts";
import { freeAbandonedLocks } from "./abandoned-locks.ts";
import { ownerOf } from "./ownership.ts";
import type { LocalState } from "./store.ts";

export interface DetachedRun {
  readonly settings: EntrySettings;
  readonly jobId: string;
  readonly delivery: ManualDelivery;
}

/** Takes a delivery and returns true, if the timeline is running in this process. */
export type InProcess = (timelineId: string, jobId: string, delivery: ManualDelivery) => boolean;

/** The timelines that `dev` and `run` have stored. The state belongs to the caller, who closes it. */
export class LocalFleet implements Fleet {
  private listed?: { folders: string; ids: string[] };

  constructor(
    readonly app: string,
    /** Whether the app is certain, and not just the working directory's project. */
    private readonly named: boolean,
    private readonly state: LocalState,
    private readonly inProcess: InProcess = () => false,
  ) {}

  place(): Promise<string> {
    return Promise.resolve("local");
  }

  async timelines(): Promise<Timeline[]> {
    return this.meant(await this.ofAllApps());
  }

  async ofAllApps(): Promise<Timeline[]> {
    const timelines: Timeline[] = [];
    for (const id of await this.timelineIds()) {
      const table = this.state.database.table(id);
      const deployed = await readDeployed(table);
      if (deployed) timelines.push(new Timeline(deployed, table, this.backendOf(deployed.record)));
    }
    return timelines.sort(productionFirst);
  }

  async find(timeline: string): Promise<Timeline | undefined> {
    const all = await this.ofAllApps();
    const found = this.meant(all.filter(({ record }) => record.timeline === timeline));
    if (found.length <= 1) return found[0];
    const apps = found.map(({ record }) => quote(ownerOf(record, this.state.folder) ?? record.app)).sort();
    throw new DenoCronError(
      `Several apps have the local timeline ${quote(timeline)} in this folder: ${apps.join(", ")}. Choose one with --app.`,
    );
  }

  /** The app's own. If it has none, those that it may mean: `run` takes the app from an entry, and `history` has none. */
  private meant(timelines: readonly Timeline[]): Timeline[] {
    const ownedBy = (app?: string): Timeline[] =>
      timelines.filter(({ record }) => ownerOf(record, this.state.folder) === app);
    const own = ownedBy(this.app);
    if (own.length > 0) return own;
    if (this.named) return ownedBy(undefined);
    const ofProject = timelines.filter(({ record }) => record.project === this.app);
    return ofProject.length > 0 ? ofProject : [...timelines];
  }

  /** To list its tables, dynalite walks every stored key. So that is done again only when a log folder has appeared. */
  private async timelineIds(): Promise<string[]> {
    const folders = this.state.loggedIds().join();
    if (this.listed?.folders !== folders)
      this.listed = { folders, ids: (await this.state.database.tableNames()).filter(isTimelineId) };
    return this.listed.ids;
  }

  private backendOf({ timelineId, settings }: TimelineRecord): Backend {
    const files = this.state.logsOf(timelineId);
    return {
      invoke: async ({ id }, delivery) => {
        if (!this.inProcess(timelineId, id, delivery))
          await runDetached({ settings: settings as EntrySettings, jobId: id, delivery });
      },
      freeAbandonedLocks: (store) => freeAbandonedLocks({ store, clock: systemClock(0), report: () => undefined }),
      logs: (query) => files.read(query),
      trace: async (attempt) =>
        attempt.status === "skipped" ? undefined : { spans: await files.spans(attempt.jobId, attempt) },
    };
  }
}

/** Like Lambda, returns when the work is under way. The process builds the app and then says how that went. */
async function runDetached(run: DetachedRun): Promise<void> {
  const worker = fork(join(DIST_DIR, "bin", "run-worker.js"), {
    detached: true,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  worker.send(run);
  const problems = await new Promise<string[]>((resolve, reject) => {
    worker
      .once("message", resolve)
      .once("error", reject)
      .once("exit", () => resolve(["The process that was to run the job ended early."]));
  });
  if (worker.connected) worker.disconnect();
  worker.unref();
  if (problems.length > 0) throw new DenoCronError(problems);
}
