// The Leaflet map: regions over a density layer, on Earth or on a plane.

import * as words from "./words.js";

const POLE = 85.05;
const GRID_PIXELS = 110; // the least between two lines

// Shades the cells of a grid by their weight.
const Density = L.GridLayer.extend({
  show(density) {
    this.density = density;
    this.heaviest = Math.max(...density.cells.map((cell) => cell[2]));
    Object.values(this._tiles ?? {}).forEach((tile) => this.paint(tile.el, tile.coords));
  },

  createTile(coords) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = this.getTileSize().x;
    this.paint(canvas, coords);
    return canvas;
  },

  paint(canvas, coords) {
    const { cell, cells } = this.density ?? { cells: [] };
    const context = canvas.getContext("2d");
    const origin = coords.scaleBy(this.getTileSize());
    const pixel = (x, y) => this._map.project([y, x], coords.z).subtract(origin);
    const middle = this._map.unproject(origin.add(this.getTileSize().divideBy(2)), coords.z).lng;

    context.clearRect(0, 0, canvas.width, canvas.height);
    context.fillStyle = getComputedStyle(document.body).getPropertyValue("--rows");
    for (const [west, south, weight] of cells) {
      const x = west + this.options.turnsTo(west, middle);
      const corner = pixel(x, south + cell).round();
      const size = pixel(x + cell, south).round().subtract(corner);
      context.globalAlpha = 0.1 + 0.75 * Math.sqrt(weight / this.heaviest);
      context.fillRect(corner.x, corner.y, size.x, size.y);
    }
  },
});

// Round numbers from "low" to "high", at least so far apart.
function roundNumbers(low, high, gap, onEarth) {
  const power = 10 ** Math.floor(Math.log10(gap));
  const steps = onEarth && gap > 10 ? [15, 30, 45, 90, 180] : [1, 2, 5, 10].map((each) => each * power);
  const step = steps.find((each) => each >= gap) ?? steps.at(-1);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step);
}

export class RegionMap {
  // "onMove" is told whether the map has gone to another place, and not just changed its size.
  constructor(frame, onEarth, onMove) {
    const element = document.createElement("div");
    element.setAttribute("aria-label", "Map. Arrow keys move it, and plus and minus zoom.");
    frame.replaceChildren(element);
    const zooms = onEarth ? { minZoom: 1, maxZoom: 24 } : { minZoom: -24, maxZoom: 30 };

    this.onEarth = onEarth;
    this.regions = [];
    const crs = onEarth ? L.CRS.EPSG3857 : L.CRS.Simple;
    this.map = L.map(element, { crs, zoomSnap: 0.5, trackResize: false, ...zooms });
    this.map.attributionControl.setPrefix("Leaflet");
    this.map.setView([0, 0], 1);
    this.density = new Density({ ...zooms, zIndex: 2, pane: "overlayPane", turnsTo: (x, near) => this.turnsTo(x, near) });
    this.density.addTo(this.map);
    this.grid = L.layerGroup().addTo(this.map);
    this.boxes = L.layerGroup().addTo(this.map);
    if (onEarth) {
      L.control.scale({ imperial: false }).addTo(this.map);
    }
    this.map.on("moveend", () => {
      this.showGrid();
      this.showRegions(this.regions);
      onMove(!this.isResizing);
    });

    // The frame also changes with what stands above and below it.
    this.observer = new ResizeObserver(() => {
      this.isResizing = true;
      this.map.invalidateSize();
      this.isResizing = false;
    });
    this.observer.observe(element);
  }

  remove() {
    this.observer.disconnect();
    this.map.remove();
  }

  // What to add to a longitude for its copy that is nearest to another.
  turnsTo(x, near) {
    return this.onEarth ? 360 * Math.round((near - x) / 360) : 0;
  }

  boundsOf({ west, south, east, north }) {
    const turns = this.turnsTo((west + east) / 2, this.map.getCenter().lng);
    const y = (value) => (this.onEarth ? Math.min(Math.max(value, -POLE), POLE) : value);
    return L.latLngBounds([y(south), west + turns], [y(north), east + turns]);
  }

  get place() {
    const { lng, lat } = this.map.getCenter();
    return { x: lng, y: lat, zoom: this.map.getZoom() };
  }

  set place({ x, y, zoom }) {
    this.map.setView([y, x], zoom, { animate: false });
  }

  // As "west,south,east,north".
  get box() {
    return this.map.getBounds().toBBoxString();
  }

  // Show a box, with a margin of so many times its size.
  goTo(box, margin) {
    this.map.fitBounds(this.boundsOf(box).pad(margin), { animate: false });
  }

  // With no base map, nothing else says where one is.
  showGrid() {
    const [west, south, east, north] = this.box.split(",").map(Number);
    const { x: width, y: height } = this.map.getSize();
    const add = (ends, axis, text, iconAnchor) => {
      const icon = L.divIcon({ className: `grid-label ${axis}`, html: text, iconSize: null, iconAnchor });
      L.polyline(ends, { className: "grid-line", weight: 1, interactive: false }).addTo(this.grid);
      L.marker(ends[0], { icon, pane: "shadowPane", interactive: false, keyboard: false }).addTo(this.grid);
    };

    this.grid.clearLayers();
    if (!this.baseMap && width > 0 && height > 0) {
      for (const x of roundNumbers(west, east, (east - west) * GRID_PIXELS / width, this.onEarth)) {
        add([[north, x], [south, x]], "x", words.line(x, this.onEarth && "EW"), [-3, -2]);
      }
      for (const y of roundNumbers(south, north, (north - south) * GRID_PIXELS / height, this.onEarth)) {
        add([[y, east], [y, west]], "y", words.line(y, this.onEarth && "NS"), [3, 0]);
      }
    }
  }

  showRegions(regions) {
    this.regions = regions;
    this.boxes.clearLayers();
    for (const region of regions) {
      const bounds = this.boundsOf(region);
      const icon = L.divIcon({ className: "rank", html: String(Number(region.rank)), iconSize: null, iconAnchor: [18, 18] });
      const weight = region.rank === 1 ? 3 : 1.5;
      L.rectangle(bounds, { className: "region", weight, interactive: false }).addTo(this.boxes);
      L.marker(bounds.getNorthWest(), { icon, interactive: false, keyboard: false, zIndexOffset: -1000 * region.rank })
        .addTo(this.boxes);
    }
  }

  showDensity(density) {
    this.density.show(density);
    this.map.getContainer().dataset.cells = density.cells.length;
  }

  // "tiles" is null for none.
  showBaseMap(tiles) {
    this.baseMap?.remove();
    this.baseMap = tiles && this.onEarth
      ? L.tileLayer(tiles.url, { attribution: tiles.credit, maxNativeZoom: 19, maxZoom: 24 }).addTo(this.map)
      : null;
    this.showGrid();
  }
}
