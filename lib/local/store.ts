import { DEFAULT_HISTORY_DAYS } from "../manifest/limits.ts";
import { timelineId } from "../manifest/names.ts";
import type { Settings } from "../settings/settings.ts";
import { DynamoStore } from "../store/store.ts";
import { LocalDatabase } from "./database.ts";
import { LOCAL_TIMELINE, openStateFolder } from "./state-folder.ts";

export interface LocalStore extends AsyncDisposable {
  readonly timeline: string;
  readonly timelineId: string;
  readonly store: DynamoStore;
}

/** Opens a timeline in the working directory's state folder. */
export async function openLocalStore(settings: Settings): Promise<LocalStore> {
  const { timeline = LOCAL_TIMELINE, historyDays = DEFAULT_HISTORY_DAYS } = settings;
  const id = timelineId("local", timeline);
  const database = new LocalDatabase(openStateFolder());
  const close = (): Promise<void> => database[Symbol.asyncDispose]();
  try {
    return {
      timeline,
      timelineId: id,
      store: new DynamoStore(await database.table(id), historyDays),
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
