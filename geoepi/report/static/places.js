// The three kinds of place that carry values. Each can be painted, found at a point and outlined.

const HIGHLIGHT = { color: "#10161c", weight: 2.5, fill: false, interactive: false, pane: "marks" };

// A canvas that covers the view, and is stretched by Leaflet while the map zooms.
class ViewCanvas {
  constructor(map, pane) {
    this.map = map;
    this.canvas = document.createElement("canvas");
    this.overlay = L.svgOverlay(this.canvas, map.getBounds(), { pane }).addTo(map);
  }

  fit(density) {
    const { map, canvas } = this;
    const size = map.getSize();
    canvas.width = Math.max(Math.round(size.x * density), 1);
    canvas.height = Math.max(Math.round(size.y * density), 1);
    this.overlay.setBounds(L.latLngBounds(map.containerPointToLatLng([0, 0]), map.containerPointToLatLng(size)));
    return canvas.getContext("2d");
  }

  clear() {
    this.canvas.getContext("2d").clearRect(0, 0, this.canvas.width, this.canvas.height);
  }
}

class Cells {
  static async load(map, space) {
    const cells = Object.assign(new Cells(), space, { map, surface: new ViewCanvas(map, "values") });
    [cells.positions, cells.nodes] = await Promise.all([space.positions, space.nodes].map(unpack));
    const [rows, columns] = space.shape;
    cells.rowStarts = new Int32Array(rows + 1);
    for (const position of cells.positions) cells.rowStarts[Math.floor(position / columns) + 1]++;
    for (let row = 0; row < rows; row++) cells.rowStarts[row + 1] += cells.rowStarts[row];
    const bounds = L.latLngBounds(space.bounds);
    cells.corners = [bounds.getNorthWest(), bounds.getSouthEast()].map((at) => map.project(at, 0));
    cells.surface.canvas.style.imageRendering = "pixelated";
    return cells;
  }

  // A point of the world at zoom 0, in steps of the mesh.
  onMesh({ x, y }) {
    const [first, last] = this.corners;
    return [(this.steps * (x - first.x)) / (last.x - first.x), (this.steps * (y - first.y)) / (last.y - first.y)];
  }

  // The column (axis 0) or row (axis 1) of the lattice at a point of the mesh.
  along(axis, u, v) {
    const { nodes, steps } = this;
    const i = Math.max(Math.min(u | 0, steps - 1), 0);
    const j = Math.max(Math.min(v | 0, steps - 1), 0);
    const above = 2 * (j * (steps + 1) + i) + axis;
    const below = above + 2 * (steps + 1);
    const top = nodes[above] + (u - i) * (nodes[above + 2] - nodes[above]);
    const bottom = nodes[below] + (u - i) * (nodes[below + 2] - nodes[below]);
    return (top + (v - j) * (bottom - top)) / this.perCell;
  }

  find(u, v, guess = 0) {
    if (!(u >= 0 && v >= 0 && u <= this.steps && v <= this.steps)) return -1;
    const column = Math.floor(this.along(0, u, v));
    const row = Math.floor(this.along(1, u, v));
    if (column < 0 || row < 0 || row >= this.shape[0] || column >= this.shape[1]) return -1;
    const { positions } = this;
    const wanted = row * this.shape[1] + column;
    if (guess >= 0 && positions[guess] === wanted) return guess;
    let low = this.rowStarts[row];
    for (let high = this.rowStarts[row + 1]; low < high; ) {
      const middle = (low + high) >> 1;
      if (positions[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return positions[low] === wanted ? low : -1;
  }

  at(latlng) {
    return this.find(...this.onMesh(this.map.project(latlng, 0)));
  }

  // Finds each pixel's cell once, so that a new date is only a change of colours.
  refit() {
    const { map } = this;
    const size = map.getSize();
    const context = this.surface.fit(Math.min(devicePixelRatio, Math.sqrt(2e6 / (size.x * size.y))));
    const { width, height } = this.surface.canvas;
    const [[left, top], [right, bottom]] = [L.point(0, 0), size].map((corner) =>
      this.onMesh(map.project(map.containerPointToLatLng(corner), 0)),
    );
    this.image = context.createImageData(width, height);
    this.cellOfPixel = new Int32Array(width * height);
    for (let y = 0, pixel = 0, cell = 0; y < height; y++) {
      const v = top + ((y + 0.5) / height) * (bottom - top);
      for (let x = 0; x < width; x++) {
        cell = this.cellOfPixel[pixel++] = this.find(left + ((x + 0.5) / width) * (right - left), v, cell);
      }
    }
  }

  paint(colours, palette) {
    if (!colours) return this.surface.clear();
    const bytes = palette.flatMap((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255));
    const rgba = new Uint32Array(Uint8Array.from(bytes).buffer);
    const pixels = new Uint32Array(this.image.data.buffer);
    const { cellOfPixel } = this;
    for (let pixel = 0; pixel < pixels.length; pixel++) {
      const cell = cellOfPixel[pixel];
      pixels[pixel] = cell < 0 ? 0 : rgba[colours[cell]];
    }
    this.surface.canvas.getContext("2d").putImageData(this.image, 0, 0);
  }

  name(cell, latlng) {
    return positionText(latlng);
  }

  outline(cell, latlng) {
    return L.circleMarker(latlng, { ...HIGHLIGHT, radius: 6 });
  }
}

class Cities {
  constructor(map, space) {
    Object.assign(this, space, { map, surface: new ViewCanvas(map, "cities") });
    this.largestFirst = [...space.people.keys()].sort((a, b) => space.people[b] - space.people[a]);
    this.most = space.people[this.largestFirst[0]];
    this.homeZoom = map.getZoom();
    const size = map.getSize();
    const people = space.people.reduce((sum, each) => sum + each);
    // Together the circles cover a small part of the map, however many there are.
    const room = Math.min(size.x, size.y);
    this.homeRadius = Math.max(Math.min(room / 26, room * 0.14 * Math.sqrt(this.most / people)), 6);
    // The colour of a small zone must be seen, where zones are few enough.
    this.leastRadius = space.patches ? Math.max(Math.min(30 / Math.sqrt(space.people.length), 4.5), 1.6) : 1.6;
  }

  latlng(city) {
    return L.latLng(this.lat[city], this.lon[city]);
  }

  radiusOf(people) {
    const grown = Math.min(2 ** ((this.map.getZoom() - this.homeZoom) / 3), 1.8);
    return Math.max(this.homeRadius * grown * Math.sqrt(people / this.most), this.leastRadius);
  }

  widthOf(flow) {
    return Math.max(5 * Math.sqrt(flow / this.flows[0][2]), 0.5);
  }

  at(latlng) {
    const point = this.map.latLngToContainerPoint(latlng);
    for (const slack of [0, 6]) {
      const hit = this.largestFirst.findLast((city) => point.distanceTo(this.points[city]) <= this.radii[city] + slack);
      if (hit !== undefined) return hit;
    }
    return -1;
  }

  refit() {
    this.context = this.surface.fit(devicePixelRatio);
    this.context.scale(devicePixelRatio, devicePixelRatio);
    const origin = this.map.project(this.map.containerPointToLatLng([0, 0]));
    this.points = this.people.map((_, city) => this.map.project(this.latlng(city)).subtract(origin));
    this.radii = this.people.map((people) => this.radiusOf(people));
    const view = L.bounds([-60, -60], this.map.getSize().add([60, 60]));
    this.inView = this.largestFirst.filter((city) => view.contains(this.points[city]));
  }

  paint(colours, palette) {
    const { context, points, radii } = this;
    context.clearRect(0, 0, ...Object.values(this.map.getSize()));
    if (!colours) return;
    context.strokeStyle = "rgb(59 74 90 / 0.45)";
    context.lineCap = "round";
    for (const [from, to, flow] of this.flows) {
      context.lineWidth = this.widthOf(flow);
      context.beginPath();
      context.moveTo(points[from].x, points[from].y);
      context.lineTo(points[to].x, points[to].y);
      context.stroke();
    }
    context.strokeStyle = "rgb(28 39 51 / 0.6)";
    context.lineWidth = 0.7;
    for (const city of this.inView) {
      const { x, y } = points[city];
      context.fillStyle = palette[colours[city]];
      context.beginPath();
      context.arc(x, y, radii[city], 0, 2 * Math.PI);
      context.fill();
      if (radii[city] > 2 || this.inView.length < 2000) context.stroke();
    }
  }

  name(city) {
    return this.names[city];
  }

  outline(city) {
    return L.circleMarker(this.latlng(city), { ...HIGHLIGHT, radius: this.radiusOf(this.people[city]) + 2 });
  }
}

class Zones {
  constructor(map, shapes, names) {
    Object.assign(this, { shapes, names });
    const renderer = L.canvas({ pane: "zones" });
    const look = { renderer, interactive: false, color: "#2b3642", fillOpacity: 1, smoothFactor: 0.6 };
    const border = shapes.length > 100 ? { weight: 0.5, opacity: 0.35 } : { weight: 0.8, opacity: 0.5 };
    this.polygons = shapes.map((rings) => L.polygon(rings, { ...look, ...border, fill: false }).addTo(map));
  }

  latlng(zone) {
    return this.polygons[zone].getBounds().getCenter();
  }

  at(latlng) {
    return this.shapes.findIndex(
      (rings, zone) => rings.length && this.polygons[zone].getBounds().contains(latlng) && encloses(rings, latlng),
    );
  }

  refit() {}

  paint(colours, palette) {
    this.polygons.forEach((polygon, zone) => {
      const fillColor = colours ? palette[colours[zone]] : null;
      if (fillColor !== polygon.options.fillColor) polygon.setStyle({ fill: Boolean(colours), fillColor });
    });
  }

  name(zone) {
    return this.names[zone];
  }

  outline(zone) {
    return L.polygon(this.shapes[zone], HIGHLIGHT);
  }
}

function encloses(rings, { lat, lng }) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [[y0, x0], [y1, x1]] = [ring[i - 1], ring[i]];
      if (y0 > lat !== y1 > lat && lng < x0 + ((lat - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}
