/** Shorter values, such as a port or "true", are too common in ordinary text to be taken out. */
const MIN_LENGTH = 8;

export type Redact = (text: string) => string;

/** Returns a function that replaces each secret, or line of one, with its name. It also knows them as JSON and in URLs. */
export function redactor(secrets: Readonly<Record<string, string>>): Redact {
  const names = new Map<string, string>();
  for (const [name, value] of Object.entries(secrets)) {
    const forms = [
      value,
      JSON.stringify(value).slice(1, -1),
      encodeURIComponent(Buffer.from(value).toString()),
      ...value.split(/\r?\n/),
    ];
    for (const form of forms) if (form.trim().length >= MIN_LENGTH) names.set(form, name);
  }
  const longestFirst = [...names].sort(([a], [b]) => b.length - a.length);
  return (text) => longestFirst.reduce((rest, [form, name]) => rest.replaceAll(form, () => `[secret ${name}]`), text);
}
