import { DenoCronError } from "../../model/messages/errors.ts";
import { didYouMean, quote } from "../../model/messages/text.ts";

/** The job with this name, or an error that suggests the nearest one. */
export function pickJob<T extends { readonly name: string }>(name: string, jobs: readonly T[]): T {
  // A keyboard and an editor may write the same accent in different ways.
  const found = jobs.find((job) => job.name === name) ?? jobs.find((job) => job.name.normalize() === name.normalize());
  if (found) return found;
  const names = jobs.map((job) => job.name);
  const some = names.slice(0, 10).map(quote).join(", ") + (names.length > 10 ? ", …" : "");
  throw new DenoCronError(
    `There is no job ${quote(name)}.${didYouMean(name, names) || (some ? ` The jobs are ${some}.` : "")}`,
  );
}
