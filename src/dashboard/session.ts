export interface Login {
  readonly username: string;
  readonly password: string;
}

/** What the daemon's `session` route says of a login. */
export interface PageSession {
  readonly prefix: string;
  readonly loginRequired: boolean;
  readonly loginOffered: boolean;
  /** Null for a wrong login, or for none where one is required. */
  readonly role: 'operator' | 'viewer' | 'node' | null;
}

const TIMEOUT_MS = 20_000;

/** Relative routes keep the page working under any path of a reverse proxy. */
export async function fetchJson<Body>(route: string, login?: Login): Promise<Body> {
  const headers = new Headers();
  if (login) {
    const bytes = new TextEncoder().encode(`${login.username}:${login.password}`);
    headers.set('Authorization', `Basic ${btoa(String.fromCharCode(...bytes))}`);
  }
  const response = await fetch(route, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`the daemon answered ${response.status} ${response.statusText}`);
  return response.json();
}
