import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { printable } from "../../model/messages/text.ts";

/** Reads one line. Undefined if the input ends first. */
export async function ask(question: string, output: Writable = process.stderr): Promise<string | undefined> {
  const reader = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY });
  try {
    return await new Promise((resolve) => {
      reader
        .once("close", () => resolve(undefined))
        .once("line", resolve)
        .once("SIGINT", () => resolve(undefined));
      reader.setPrompt(printable(question));
      reader.prompt();
    });
  } finally {
    reader.close();
    // A terminal has echoed the answer's newline, and a pipe has not.
    if (!process.stdin.isTTY) output.write("\n");
  }
}

/** Whether somebody is there to answer what is only an offer. */
export function isInteractive(): boolean {
  return process.stdin.isTTY === true;
}

/** With `byDefault`, an empty line means yes. The end of the input never does. */
export async function confirm(question: string, byDefault = false): Promise<boolean> {
  const answer = (await ask(`${question} ${byDefault ? "(Y/n)" : "(y/N)"} `))?.trim();
  return answer === "" ? byDefault : /^y(es)?$/i.test(answer ?? "");
}

/** From a pipe, all of it but a last newline. From a terminal, one line, which is not shown. */
export async function readHidden(question: string): Promise<string | undefined> {
  if (!process.stdin.isTTY) return (await text(process.stdin)).replace(/\r?\n$/, "") || undefined;
  process.stderr.write(printable(question));
  const answer = await ask("", new Writable({ write: (_chunk, _encoding, done) => done() }));
  process.stderr.write("\n");
  return answer;
}
