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
  }

  share(moment) {
    return (Date.parse(moment) - this.from) / (this.until - this.from);
  }

  show(monitor, bursts, at) {
    // The ends stay put while the slider is in use, or the moment under it would drift.
    if (!(at && document.activeElement === this.slider && this.until)) {
      const windowLength = 1000 * monitor.window_seconds;
      const times = [...bursts.map((burst) => burst.started_at), ...(at ? [at] : [])].map(Date.parse)
        .filter(Number.isFinite);
      this.until = Math.max(monitor.as_of ? Date.parse(monitor.as_of) : Date.now(), ...times);
      this.from = Math.min(this.until - WINDOWS_BACK * windowLength, ...times.map((time) => time - windowLength));
      this.slider.value = this.slider.max * (at ? this.share(at) : 1);
    }
    this.slider.setAttribute("aria-valuetext", at ? words.time(at) : "live");
    element("live").setAttribute("aria-pressed", at === null);
    element("from").textContent = words.time(this.from);
    element("until").textContent = words.time(this.until);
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
      });
    }
    old.forEach((bar) => bar.remove());
  }
}
