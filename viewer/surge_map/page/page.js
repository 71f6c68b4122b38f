// Keeps the map, the list and the timeline in step with the view, and with the server.

import { RegionMap } from "./map.js";
import { Poller, get } from "./poller.js";
import { Timeline } from "./timeline.js";
import { choice, readView, writeView } from "./view.js";
import * as words from "./words.js";

const element = (id) => document.getElementById(id);

// What the page can do without.
const PARTS = { density: "Density", extent: "Density", bursts: "Bursts", keys: "Keys", clock: "Clock" };

const view = readView();

// The latest answers.  Each is null until it has come for this view.
const known = { monitors: null, keys: [], regions: null, bursts: [], hasRows: null, clock: null, freshAt: null };

// The moment of the regions on show, which lags behind the view's.
let shownAt = null;
let map = null;
let tiles = null;

const chosen = () => known.monitors?.find((monitor) => monitor.name === view.monitor);
const isReady = () => chosen() !== undefined && (!chosen().has_keys || view.key !== undefined);

function say(target, text) {
  if (target.textContent !== text) {
    target.textContent = text;
  }
  target.hidden = text === "";
}

// An open menu is left alone, or it would close under the pointer.
function fillMenu(menu, values, selected) {
  const texts = values.map((value) => JSON.stringify(value));
  const listed = [...menu.options].map((option) => option.value);
  const inUse = document.activeElement === menu && listed.includes(JSON.stringify(selected));
  if (!inUse && texts.join() !== listed.join()) {
    menu.replaceChildren(...values.map((value, place) => new Option(value ?? "(no key)", texts[place])));
  }
  menu.value = JSON.stringify(selected);
}

function addListItem(list) {
  const button = list.appendChild(document.createElement("li")).appendChild(document.createElement("button"));
  const text = document.createElement("span");
  button.append(Object.assign(document.createElement("span"), { className: "rank" }), text);
  text.append(document.createElement("span"), document.createElement("small"));
}

// Items are kept from one answer to the next, so that the keyboard's focus stays on them.
function showList(monitor, regions) {
  const list = element("regions");
  while (list.children.length > regions.length) {
    list.lastChild.remove();
  }
  regions.forEach((region, place) => {
    if (place === list.children.length) {
      addListItem(list);
    }
    const button = list.children[place].firstChild;
    say(button.firstChild, String(region.rank));
    say(button.lastChild.firstChild, words.region(region, monitor));
    say(button.lastChild.lastChild, words.place(region, monitor));
    button.onclick = () => map.goTo(region, 2);
  });
}

function whyEmpty(monitor) {
  if (known.monitors?.length === 0) {
    return "This database has no monitor that this role may read. surge.watch() makes one.";
  }
  if (known.monitors && !monitor) {
    return `There is no monitor "${view.monitor}" that this role may read.`;
  }
  if (monitor && !isReady()) {
    return "No key has a region or a burst just now. Type one to look at it.";
  }
  return known.regions?.length === 0 && known.hasRows !== null
    ? words.whyEmpty(monitor, { isPast: view.at !== null, hasRows: known.hasRows })
    : "";
}

function show() {
  const monitor = chosen();
  const problem = pollers.monitors.problem ?? pollers.regions.problem;
  const lacking = Object.keys(PARTS).find((name) => pollers[name].problem);
  const clock = monitor?.as_of ?? known.clock;
  const since = known.freshAt ? `Stale since ${words.time(known.freshAt)}` : "No answer";

  document.title = monitor ? `${monitor.name} · surge` : "surge";
  document.body.classList.toggle("stale", Boolean(problem));
  document.body.classList.toggle("behind", shownAt !== view.at);
  say(element("lacking"), lacking && !problem ? `${PARTS[lacking]}: ${pollers[lacking].problem}` : "");
  say(element("problem"), problem ? `${since}: ${problem}` : "");
  say(element("empty"), problem ? "" : whyEmpty(monitor));
  say(element("moment"), words.heading(monitor, view.at, clock));
  say(element("state"), monitor ? words.state(monitor) : "");
  say(element("skipped"), monitor ? words.skipped(monitor) : "");
  fillMenu(element("monitor"), known.monitors?.map((each) => each.name) ?? [], view.monitor);
  fillMenu(element("key"), [...new Set([...known.keys, view.key])].filter((key) => key !== undefined), view.key);
  element("key-form").hidden = !monitor?.has_keys;
  element("base-map-label").hidden = !monitor?.on_earth;
  element("geojson").href = `regions.geojson?${choice(view)}`;
  showList(monitor, (monitor && known.regions) ?? []);
  if (monitor) {
    timeline.show(monitor, known.bursts, view.at, clock);
  }
}

function showBaseMap() {
  map?.showBaseMap(element("base-map").checked ? tiles : null);
}

function mapMoved(isElsewhere) {
  if (isElsewhere) {
    view.place = map.place;
    writeView(view);
  }
  pollers.density.ask();
}

// Earth and a plane need different maps.
function fitMap() {
  const monitor = chosen();
  if (monitor && map?.onEarth !== monitor.on_earth) {
    map?.remove();
    map = new RegionMap(element("map-frame"), monitor.on_earth, mapMoved);
    if (view.place) {
      map.place = view.place;
    }
    showBaseMap();
  }
}

function change(changes) {
  Object.assign(view, changes);
  known.hasRows = null;
  if ("monitor" in changes || "key" in changes) {
    Object.assign(known, { regions: null, bursts: [], clock: null, keys: "monitor" in changes ? [] : known.keys });
    map?.showRegions([]);
    map?.showDensity({ cells: [] });
  }
  fitMap();
  writeView(view);
  show();
  Object.values(pollers).forEach((poller) => poller.ask());
}

const poll = (pause, path, take) => new Poller(pause, path, take, show);

const pollers = {
  monitors: poll(1000, () => "monitors", (monitors) => {
    const before = chosen();
    known.monitors = monitors;
    view.monitor ??= monitors[0]?.name ?? null;
    if (chosen()?.on_earth !== before?.on_earth) {
      change({});
    }
  }),

  regions: poll(300, () => (isReady() ? `regions?${choice(view)}` : null), (regions) => {
    Object.assign(known, { regions, freshAt: Date.now() });
    shownAt = view.at;
    map.showRegions(regions);
    if (!view.place && pollers.extent.problem && regions.length > 0) {
      map.goTo(regions[0], 10);
    }
  }),

  clock: poll(1000, () => (isReady() && !chosen().as_of ? `clock?${choice({ ...view, at: null })}` : null), (clock) => {
    known.clock = clock;
  }),

  // It says where to look at first, and whether an answer with no regions had any rows.
  extent: poll(1000, () => (isReady() && (!view.place || known.regions?.length === 0) ? `extent?${choice(view)}` : null),
    (extent) => {
      known.hasRows = extent !== null;
      if (extent && !view.place) {
        const [west, south, east, north] = extent;
        map.goTo({ west, south, east, north }, 0.05);
      }
    }),

  density: poll(1000, () => (isReady() && view.place ? `density?${choice(view)}&box=${encodeURIComponent(map.box)}` : null),
    (density) => map.showDensity(density)),

  bursts: poll(1000, () => (isReady() ? `bursts?${choice({ ...view, at: null })}` : null), (bursts) => {
    known.bursts = bursts;
  }),

  keys: poll(3000, () => (chosen()?.has_keys ? `keys?${choice({ monitor: view.monitor })}` : null), (keys) => {
    known.keys = keys;
    if (view.key === undefined && keys.length > 0) {
      change({ key: keys[0] });
    }
  }),
};

const timeline = new Timeline((at, burst) => {
  change({ at });
  if (burst) {
    map.goTo(burst, 4);
  }
});

element("monitor").addEventListener("change", ({ target }) => {
  change({ monitor: JSON.parse(target.value), key: undefined, at: null, place: null });
});
element("key").addEventListener("change", ({ target }) => change({ key: JSON.parse(target.value), place: null }));
element("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  change({ key: element("other-key").value, place: null });
});
element("base-map").addEventListener("change", showBaseMap);

pollers.monitors.ask();
tiles = await get("base-map");
element("base-map").checked = tiles.on;
showBaseMap();
