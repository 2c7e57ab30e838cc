import { DenoCronError } from "../errors.ts";
import { didYouMean, quote } from "../text.ts";

/** The item with a job's name, or an error that suggests the nearest name. */
export function pickJob<T>(name: string, items: readonly T[], nameOf: (item: T) => string): T {
  const found = items.find((item) => nameOf(item) === name);
  if (found) return found;
  const names = items.map(nameOf);
  const some = names.slice(0, 10).map(quote).join(", ") + (names.length > 10 ? ", …" : "");
  throw new DenoCronError(
    `There is no job ${quote(name)}.${didYouMean(name, names) || (some ? ` The jobs are ${some}.` : "")}`,
  );
}
