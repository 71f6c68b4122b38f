// Asks the server one thing again and again, and never twice at once.

const TIMEOUT_MS = 35000;
const PATIENCE_MS = 4000;

export async function get(path) {
  let response;
  try {
    response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  } catch {
    throw new Error("the map's server cannot be reached");
  }
  if (!response.ok) {
    // A proxy's error is not JSON.
    const body = await response.json().catch(() => ({ error: `the map's server answers ${response.status}` }));
    throw new Error(body.error);
  }
  return response.json();
}

export class Poller {
  // "path" says what to ask just now, or null for nothing.  "report" is called when "problem" may have changed.
  constructor(pause, path, take, report) {
    Object.assign(this, { pause, path, take, report, problem: null, busy: false });
  }

  // An answer to a question that has since changed is dropped, and the new one asked at once.
  async ask() {
    if (this.busy) {
      return;
    }
    clearTimeout(this.timer);
    const path = document.hidden ? null : this.path();
    this.busy = true;
    const late = setTimeout(() => {
      this.problem ??= "waiting for the database";
      this.report();
    }, PATIENCE_MS);
    this.problem = await this.attempt(path);
    clearTimeout(late);
    this.busy = false;
    this.timer = setTimeout(() => this.ask(), path === null || path === this.path() ? this.pause : 0);
    this.report();
  }

  async attempt(path) {
    try {
      const answer = path && await get(path);
      if (path && path === this.path()) {
        this.take(answer);
      }
      return null;
    } catch (error) {
      return error.message;
    }
  }
}
