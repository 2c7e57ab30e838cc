import { paginateListTables, type DynamoDBClient } from "@aws-sdk/client-dynamodb";

export async function tableNames(client: DynamoDBClient): Promise<string[]> {
  const names: string[] = [];
  for await (const { TableNames = [] } of paginateListTables({ client }, {})) names.push(...TableNames);
  return names;
}
