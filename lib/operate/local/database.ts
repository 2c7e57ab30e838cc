import { Agent } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import {
  BatchWriteItemCommand,
  CreateTableCommand,
  DescribeTableCommand,
  DynamoDBClient,
} from "@aws-sdk/client-dynamodb";
import type { Item } from "../../runtime/store/items.ts";
import { PARTITION_KEY, SORT_KEY } from "../../runtime/store/schema.ts";
import { Table } from "../../runtime/store/table.ts";
import { tableNames } from "../control/table-names.ts";
import { DatabaseLink } from "./database-link.ts";

const KEYS: readonly string[] = [PARTITION_KEY, SORT_KEY];

/** DynamoDB for local runs: dynalite on the state folder. */
export class LocalDatabase implements AsyncDisposable {
  private readonly client: DynamoDBClient;
  private readonly link: DatabaseLink;

  constructor(readonly folder: string) {
    this.link = new DatabaseLink(folder);
    const httpAgent = Object.assign(new Agent({ keepAlive: true, maxSockets: 16 }), {
      createConnection: (_options: unknown, done: (error: unknown, socket?: Socket) => void) => {
        this.link.connect().then((socket) => done(null, socket), done);
      },
    });
    this.client = new DynamoDBClient({
      endpoint: "http://localhost",
      region: "local",
      credentials: { accessKeyId: "local", secretAccessKey: "local" },
      // Spelt out, so that nothing in the user's AWS configuration applies.
      ...{ defaultsMode: "standard", useFipsEndpoint: false, useDualstackEndpoint: false, maxAttempts: 6 },
      requestHandler: { httpAgent },
    });
  }

  table(name: string): Table {
    return new Table(this.client, name);
  }

  tableNames(): Promise<string[]> {
    return tableNames(this.client);
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.statusOf(name)) !== undefined;
  }

  /** Up to 25. Unlike DynamoDB, dynalite leaves none unprocessed. */
  async deleteItems(name: string, items: readonly Item[]): Promise<void> {
    const requests = items.map((item) => ({
      DeleteRequest: { Key: Object.fromEntries(Object.entries(item).filter(([key]) => KEYS.includes(key))) },
    }));
    await this.client.send(new BatchWriteItemCommand({ RequestItems: { [name]: requests } }));
  }

  /** Does nothing if the table exists. */
  async createTable(name: string, sortKeyType: "S" | "B"): Promise<void> {
    const create = new CreateTableCommand({
      TableName: name,
      BillingMode: "PAY_PER_REQUEST",
      AttributeDefinitions: KEYS.map((key) => ({
        AttributeName: key,
        AttributeType: key === SORT_KEY ? sortKeyType : "S",
      })),
      KeySchema: KEYS.map((key) => ({ AttributeName: key, KeyType: key === PARTITION_KEY ? "HASH" : "RANGE" })),
    });
    await this.client.send(create).catch((error: Error) => {
      if (error.name !== "ResourceInUseException") throw error;
    });
    for (let tries = 0; tries < 500 && (await this.statusOf(name)) !== "ACTIVE"; tries++) await sleep(10);
  }

  private async statusOf(name: string): Promise<string | undefined> {
    try {
      return (await this.client.send(new DescribeTableCommand({ TableName: name }))).Table?.TableStatus;
    } catch (error) {
      if ((error as Error).name !== "ResourceNotFoundException") throw error;
      return undefined;
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.client.destroy();
    return this.link[Symbol.asyncDispose]();
  }
}
