import { basename, join } from "node:path";
import { findUp } from "../../compile/files/files.ts";
import { LOCAL_TIMELINE, openStateFolder } from "../../compile/files/state-folder.ts";
import { appOf } from "../../compile/project/project.ts";
import type { Settings } from "../../compile/settings/settings.ts";
import { DEFAULT_HISTORY_DAYS } from "../../model/limits/limits.ts";
import { quote } from "../../model/messages/text.ts";
import { isTimelineId } from "../../model/names/names.ts";
import { kvTableName } from "../../runtime/kv/names.ts";
import { DynamoStore } from "../../runtime/store/store.ts";
import { LocalDatabase } from "./database.ts";
import { expire } from "./expiry.ts";
import { foldersIn, LogFiles } from "./log-files.ts";
import { claimTimeline } from "./ownership.ts";

/** One timeline's part of the state folder. */
export interface LocalStore {
  readonly app: string;
  readonly timeline: string;
  readonly timelineId: string;
  readonly store: DynamoStore;
  readonly logs: LogFiles;
  createKvTable(): Promise<void>;
  /** Removes old history and logs from the whole folder, so also from timelines that no longer run. */
  expire(signal: AbortSignal): Promise<void>;
}

/** The working directory's state folder, open. */
export class LocalState implements AsyncDisposable {
  readonly folder = openStateFolder();
  readonly database = new LocalDatabase(this.folder);

  /** An app's timeline, which is created if it is new. */
  async open(settings: Settings, note?: (text: string) => void): Promise<LocalStore> {
    const { timeline = LOCAL_TIMELINE, historyDays = DEFAULT_HISTORY_DAYS } = settings;
    const id = await claimTimeline(this.database, settings, timeline);
    const isFirst = this.loggedIds().length === 0;
    const above = isFirst && findUp(join(this.folder, "../.."), [join(basename(this.folder), "logs")]);
    if (above)
      note?.(
        `This folder starts with no local data. To use what ran before, run the command in ${join(above, "../..")}.`,
      );
    if (!settings.app && !settings.timeline && !isFirst && !(await this.database.hasTable(id)))
      note?.(
        `The app ${quote(appOf(settings))} starts with no local data. If it had another name, --app with that name reaches its data: see timelines --local --all.`,
      );
    await this.database.createTable(id, "S");
    return {
      app: appOf(settings),
      timeline,
      timelineId: id,
      store: new DynamoStore(this.database.table(id), historyDays),
      logs: this.logsOf(id),
      createKvTable: () => this.database.createTable(kvTableName(id), "B"),
      expire: async (signal) => {
        for (const each of this.loggedIds()) await expire(this.database, each, this.logsOf(each), signal);
      },
    };
  }

  /** The timelines that have a log folder, which each gets when it is opened. */
  loggedIds(): string[] {
    return foldersIn(join(this.folder, "logs")).filter(isTimelineId);
  }

  logsOf(id: string): LogFiles {
    return new LogFiles(join(this.folder, "logs", id));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.database[Symbol.asyncDispose]();
  }
}
