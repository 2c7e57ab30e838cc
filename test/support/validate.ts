import { CompositeEngine, TemplateFile } from "@aws/cloudformation-validate";

let engine;

/** A template's errors and warnings. */
export function findings(path) {
  engine ??= new CompositeEngine();
  return engine
    .validateTemplate(new TemplateFile(path))
    .diagnostics.filter(({ severity }) => !["INFO", "DEBUG"].includes(severity))
    .map((found) => `${found.severity} ${found.ruleId} ${JSON.stringify(found.entity)}: ${found.message}`);
}
