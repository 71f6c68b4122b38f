// The burst history as bars, over a slider that chooses the moment.

import * as words from "./words.js";

// With no bursts to go by, the slider reaches back so many windows.
const WINDOWS_BACK = 24;

const element = (id) => document.getElementById(id);

export class Timeline {
  // "choose" gets a time, or null for the present, and the burst if one was chosen.
  constructor(choose) {
    this.choose = choose;
    this.bars = new Map();
    this.slider = element("time");
    this.slider.addEventListener("input", () => {
      const share = this.slider.value / this.slider.max;
      choose(share === 1 ? null : new Date(this.from + share * (this.until - this.from)).toISOString());
    });
    element("live").addEventListener("click", () => choose(null));
    element("bursts").addEventListener("keydown", ({ key, target }) => {
      const bars = [...this.bars.values()];
      const place = bars.indexOf(target);
      bars[{ ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: bars.length - 1 }[key]]?.focus();
    });
    element("bursts").addEventListener("focusin", ({ target }) => this.stopAt(target));
  }

  // Hundreds of bars are one stop for the Tab key, and the arrows move among them.
  stopAt(stop) {
    this.stop = stop;
    this.bars.forEach((bar) => {
      bar.tabIndex = bar === stop ? 0 : -1;
    });
  }

  share(moment) {
    return (Date.parse(moment) - this.from) / (this.until - this.from);
  }

  show(monitor, bursts, at, clock) {
    // The ends stay put while the slider is in use, or the moment under it would drift.
    if (!(at && document.activeElement === this.slider && this.until)) {
      const windowLength = 1000 * monitor.window_seconds;
      const times = [...bursts.map((burst) => burst.started_at), ...(at ? [at] : [])].map(Date.parse)
        .filter(Number.isFinite);
      this.until = Math.max(clock ? Date.parse(clock) : Date.now(), ...times);
      this.from = Math.min(this.until - WINDOWS_BACK * windowLength, ...times.map((time) => time - windowLength));
      this.slider.value = this.slider.max * (at ? this.share(at) : 1);
    }
    this.slider.setAttribute("aria-valuetext", at ? words.time(at) : "live");
    element("live").setAttribute("aria-pressed", at === null);
    element("from").textContent = words.end(this.from, this.until - this.from);
    element("until").textContent = words.end(this.until, this.until - this.from);
    element("history").textContent = words.history(bursts);
    this.showBars(bursts);
  }

  // Bars are kept from one call to the next, so that the keyboard's focus stays on them.
  showBars(bursts) {
    const highest = Math.max(...bursts.map((burst) => burst.peak_score));
    const old = this.bars;
    this.bars = new Map();
    for (const burst of bursts.toSorted((a, b) => Date.parse(a.started_at) - Date.parse(b.started_at))) {
      const bar = old.get(burst.id) ?? element("bursts").appendChild(document.createElement("button"));
      const start = this.share(burst.started_at);
      const end = burst.ended_at ? Math.min(this.share(burst.ended_at), 1) : 1;
      old.delete(burst.id);
      this.bars.set(burst.id, bar);
      bar.title = bar.ariaLabel = words.burst(burst);
      bar.className = burst.ended_at ? "" : "open";
      bar.onclick = () => this.choose(burst.peak_at, burst);
      Object.assign(bar.style, {
        right: `${100 * (1 - end)}%`,
        width: `${100 * (end - start)}%`,
        height: `${30 + 70 * burst.peak_score / highest}%`,
        // The lower in front, or it could not be chosen.
        zIndex: Math.round(900 * (1 - burst.peak_score / highest)),
      });
    }
    old.forEach((bar) => bar.remove());
    this.stopAt(this.stop?.isConnected ? this.stop : [...this.bars.values()].at(-1));
  }
}
