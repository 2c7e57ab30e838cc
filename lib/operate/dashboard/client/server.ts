const TOKEN = "token";

export const REFRESH = "refresh";

export class RequestError extends Error {
  /** `status` is 0 when there was no answer. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Has everything on the page read its data again. */
export function refresh(): void {
  dispatchEvent(new Event(REFRESH));
}

/** Moves the launch token out of the address. A cookie would also go to every other port of this host. */
export function keepToken(): void {
  const take = (): void => {
    const token = new URLSearchParams(location.hash.slice(1)).get(TOKEN);
    if (!token) return;
    localStorage.setItem(TOKEN, token);
    history.replaceState(null, "", location.pathname + location.search);
    refresh();
  };
  take();
  addEventListener("hashchange", take);
  addEventListener("storage", refresh);
}

const early = new Map<string, Promise<string>>();

/** Asks for what the page is about to read. If that fails, the page asks again. */
export function requestEarly(path: string): void {
  const answer = send("GET", path);
  answer.catch(() => early.delete(path));
  early.set(path, answer);
}

/** The answer's text. Rejects only with a RequestError. */
export function request(method: "GET" | "POST", path: string): Promise<string> {
  const answer = early.get(path) ?? send(method, path);
  early.delete(path);
  return answer;
}

async function send(method: "GET" | "POST", path: string): Promise<string> {
  let response: Response, text: string;
  try {
    response = await fetch(path, { method, headers: { authorization: `Bearer ${localStorage.getItem(TOKEN)}` } });
    text = await response.text();
  } catch {
    throw new RequestError(0, "The dashboard's server does not answer. Is the command still running?");
  }
  if (response.ok) return text;
  const isOurs = response.headers.get("content-type")?.includes("json");
  throw new RequestError(response.status, isOurs ? (JSON.parse(text) as { error: string }).error : response.statusText);
}
