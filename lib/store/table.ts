import { GetItemCommand, PutItemCommand, QueryCommand, type DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { callLimit } from "../aws/client.ts";
import type { Item } from "./items.ts";

export interface Condition {
  readonly expression: string;
  readonly names?: Record<string, string>;
  readonly values?: Item;
}

export interface Range {
  /** Inclusive bounds of the sort key. */
  readonly from?: string;
  readonly to?: string;
  readonly descending?: boolean;
  readonly pageSize?: number;
  readonly filter?: Condition;
}

/** The three calls that the store makes. Reads are strongly consistent. */
export class Table {
  constructor(
    private readonly client: DynamoDBClient,
    private readonly name: string,
  ) {}

  async get(key: Item): Promise<Item | undefined> {
    const command = new GetItemCommand({ TableName: this.name, Key: key, ConsistentRead: true });
    return (await this.client.send(command, callLimit())).Item;
  }

  /** Returns false if the condition failed, which it also does when the SDK repeats a write that was made. */
  async put(item: Item, condition?: Condition): Promise<boolean> {
    const command = new PutItemCommand({
      TableName: this.name,
      Item: item,
      ConditionExpression: condition?.expression,
      ExpressionAttributeNames: condition?.names,
      ExpressionAttributeValues: condition?.values,
    });
    try {
      await this.client.send(command, callLimit());
      return true;
    } catch (error) {
      if (error instanceof Error && error.name === "ConditionalCheckFailedException") return false;
      throw error;
    }
  }

  /** A partition's items, fetched page by page as they are consumed. */
  async *query(partition: string, range: Range = {}): AsyncGenerator<Item, void> {
    const { from = " ", to = "~", filter } = range;
    let startKey: Item | undefined;
    do {
      const command = new QueryCommand({
        TableName: this.name,
        KeyConditionExpression: "pk = :pk AND sk BETWEEN :from AND :to",
        FilterExpression: filter?.expression,
        ExpressionAttributeNames: filter?.names,
        ExpressionAttributeValues: {
          ":pk": { S: partition },
          ":from": { S: from },
          ":to": { S: to },
          ...filter?.values,
        },
        ScanIndexForward: !range.descending,
        Limit: range.pageSize,
        ExclusiveStartKey: startKey,
        ConsistentRead: true,
      });
      const page = await this.client.send(command, callLimit());
      yield* page.Items ?? [];
      startKey = page.LastEvaluatedKey;
    } while (startKey);
  }
}
