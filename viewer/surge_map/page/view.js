// What the page is looking at, which lives in its URL.
//
// "key" is undefined until one is chosen, and null for the NULL key.  "at" is null for the present.

const WRITE_EVERY_MS = 350;

export function readView() {
  const query = new URLSearchParams(location.search);
  const [x, y, zoom] = ["x", "y", "zoom"].map((name) => Number.parseFloat(query.get(name)));
  return {
    monitor: query.get("monitor"),
    key: query.has("nokey") ? null : query.get("key") ?? undefined,
    at: query.get("at"),
    place: [x, y, zoom].every(Number.isFinite) ? { x, y, zoom } : null,
  };
}

// The parameters that say which answer is wanted.
export function choice({ monitor, key, at }) {
  return new URLSearchParams(Object.entries({ monitor, key, at }).filter(([, value]) => typeof value === "string"));
}

let writing = null;

// Browsers refuse to change the URL as often as a slider moves.
export function writeView(view) {
  writing ??= setTimeout(() => {
    writing = null;
    history.replaceState(null, "", `?${queryOf(view)}`);
  }, WRITE_EVERY_MS);
}

// The base map is left out, so that opening a link never tells a third party where it leads.
function queryOf(view) {
  const query = choice(view);
  if (view.key === null) {
    query.set("nokey", "");
  }
  Object.entries(view.place ?? {}).forEach(([name, value]) => query.set(name, Number(value.toPrecision(12))));
  return query;
}
