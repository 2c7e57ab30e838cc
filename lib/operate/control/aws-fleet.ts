import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { DenoCronError } from "../../model/messages/errors.ts";
import { quote } from "../../model/messages/text.ts";
import { isTimelineId, timelineId } from "../../model/names/names.ts";
import { mapPooled } from "../../runtime/concurrency/pool.ts";
import { Table } from "../../runtime/store/table.ts";
import { readDeployed } from "../../runtime/store/timeline-record.ts";
import { connect, type ClientConfig } from "../account/account.ts";
import { AwsBackend } from "./aws-backend.ts";
import { productionFirst, type Fleet } from "./fleet.ts";
import { tableNames } from "./table-names.ts";
import { Timeline } from "./timeline.ts";

/** Finds timelines by their tables, so it does not matter which stack or machine deployed them. */
export class AwsFleet implements Fleet {
  readonly dynamo: DynamoDBClient;

  /** Unless the app was `named` by the user, it is the project's name, and also finds constructs built from that project. */
  constructor(
    readonly app: string,
    private readonly named: boolean,
    readonly config: ClientConfig,
  ) {
    this.dynamo = connect(DynamoDBClient, config);
  }

  place(): Promise<string> {
    return this.dynamo.config.region();
  }

  async timelines(): Promise<Timeline[]> {
    return (await this.ofAllApps()).filter(
      ({ record }) => record.app === this.app || (!this.named && record.project === this.app),
    );
  }

  tableNames(): Promise<string[]> {
    return tableNames(this.dynamo);
  }

  async ofAllApps(): Promise<Timeline[]> {
    const ids = (await this.tableNames()).filter(isTimelineId);
    // An operator may well have rights on one app's tables only.
    const found = await mapPooled(ids, 16, (id) => this.open(id, "AccessDeniedException"));
    return found.flatMap((timeline) => timeline ?? []).sort(productionFirst);
  }

  async find(timeline: string): Promise<Timeline | undefined> {
    const direct = await this.open(timelineId(this.app, timeline));
    if ((direct && !direct.record.destroyedAt) || this.named) return direct;
    const [only, ...others] = (await this.timelines()).filter(
      ({ record }) => record.timeline === timeline && !record.destroyedAt,
    );
    if (!only || others.length === 0) return only ?? direct;
    const apps = [only, ...others].map(({ record }) => quote(record.app)).join(", ");
    throw new DenoCronError(
      `Several apps of this project have the timeline ${quote(timeline)}: ${apps}. Choose one with --app.`,
    );
  }

  private async open(id: string, alsoAbsent?: string): Promise<Timeline | undefined> {
    const table = new Table(this.dynamo, id);
    const deployed = await readDeployed(table).catch((error: Error) => {
      if (error.name === "ResourceNotFoundException" || error.name === alsoAbsent) return undefined;
      throw error;
    });
    return deployed && new Timeline(deployed, table, new AwsBackend(deployed.record, this.config));
  }
}
