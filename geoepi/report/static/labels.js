// The names of towns and countries, placed afresh for each view by the rules of labels.py.

const MAJOR_TOWNS = 5;
// This share of the names goes strictly by size. The rest fill the gaps between them.
const BY_SIZE = 0.6;
// A town that fills a gap has at least this share of the people of the last that went by size.
const FILLER_PEOPLE = 0.2;
// A town is taken for a suburb if it lies within so many pixels of one with so many times its people.
const SUBURBS = [[14, 1], [36, 10]];
// In pixels.
const [FILLERS_APART, DOT, RING, HALO] = [46, 3, 7, 2];
// Right, left, above and below, then the corners.
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]];

const around = (point, half) => L.bounds(point.subtract(half), point.add(half));

// Gives out the free space of the view to names, in the order in which they ask.
class LabelPlacer {
  // `radiusOf` is given where circles mark the towns, in place of dots.
  constructor(map, radiusOf) {
    Object.assign(this, { map, radiusOf, pane: map.getPane("labels"), spots: [] });
    this.view = L.bounds([2, 2], map.getSize().subtract([2, 2]));
    const origin = map.getContainer().getBoundingClientRect();
    // Wider than the controls, since the caption grows and shrinks with the date.
    this.taken = [...map.getContainer().querySelectorAll(".leaflet-control")]
      .map((control) => control.getBoundingClientRect())
      .map(({ left, top, right, bottom }) => L.bounds([left - origin.x, top - origin.y], [right - origin.x + 24, bottom - origin.y]));
    this.pane.replaceChildren();
  }

  isFree(box, spots = this.spots) {
    return this.view.contains(box) && ![...this.taken, ...spots].some((other) => other.intersects(box));
  }

  // Adds a name, and gives half of its size as the browser has set it.
  measure(label) {
    const { width, height } = this.pane.appendChild(label).getBoundingClientRect();
    return L.point(width / 2 + HALO, height / 2 + 1);
  }

  centre(node, point) {
    const { x, y } = this.map.containerPointToLayerPoint(point);
    Object.assign(this.pane.appendChild(node).style, { left: `${x}px`, top: `${y}px` });
  }

  spot({ point, outbreak }) {
    const radius = outbreak && !this.radiusOf ? RING : DOT;
    return around(point, L.point(radius, radius));
  }

  placeTowns() {
    const size = this.map.getSize();
    const most = Math.ceil((size.x * size.y) / 22000 + 4);
    const towns = data.basemap.towns
      .map(([name, lon, lat, people, outbreak]) => ({ name, people, outbreak, point: this.map.latLngToContainerPoint([lat, lon]) }))
      .filter(({ point }) => this.view.contains(point));
    const isWithin = (town, pixels, others) => others.some(({ point }) => point.distanceTo(town.point) < pixels);
    const [leading, named] = [[], []];
    while (towns.length && leading.length < BY_SIZE * most) {
      const town = towns.shift();
      const isSuburb = SUBURBS.some(([reach, times]) => isWithin(town, reach, leading.filter(({ people }) => people >= times * town.people)));
      if (town.outbreak || !isSuburb) leading.push(town);
    }
    leading.forEach((town, rank) => this.placeTown(town, rank < MAJOR_TOWNS, leading.slice(rank + 1)) && named.push(town));
    for (const town of towns) {
      if (named.length >= most || town.people < FILLER_PEOPLE * leading.at(-1).people) break;
      if (!isWithin(town, FILLERS_APART, named) && this.placeTown(town, false, [])) named.push(town);
    }
  }

  // On the first free side that hides none of the towns `waiting`, or the fewest people.
  placeTown(town, isMajor, waiting) {
    // Markers may touch, so that a city is still named beside an outbreak's ring.
    if (!this.isFree(this.spot(town), [])) return false;
    const label = element("span", town.name, isMajor ? "label major" : "label");
    const half = this.measure(label);
    const radius = 1 + (this.radiusOf ? this.radiusOf(town.people) : town.outbreak ? RING : DOT);
    const hidden = (box) => waiting.reduce((sum, other) => sum + other.people * box.intersects(this.spot(other)), 0);
    const [box] = SIDES.map(([across, down]) => {
      const gap = across && down ? 0.7 * radius : radius;
      return around(town.point.add([across * (gap + half.x), down * (gap + half.y)]), half);
    })
      .filter((each) => this.isFree(each))
      .sort((one, other) => hidden(one) - hidden(other));
    if (!box) {
      label.remove();
      return false;
    }
    this.centre(label, box.getCenter());
    if (!this.radiusOf) this.centre(element("i", "", town.outbreak ? "ring" : "dot"), town.point);
    this.taken.push(box);
    this.spots.push(this.spot(town));
    return true;
  }

  placeCountries() {
    for (const [name, lon, lat, room] of data.basemap.countries) {
      const point = this.map.latLngToContainerPoint([lat, lon]);
      if (!this.view.contains(point)) continue;
      const label = element("span", name, "label country");
      const half = this.measure(label);
      const box = around(point, half);
      if (this.map.latLngToContainerPoint([lat, lon + room]).x - point.x > 0.7 * half.x && this.isFree(box)) {
        this.centre(label, point);
        this.taken.push(box);
      } else label.remove();
    }
  }
}

function drawLabels(map, radiusOf) {
  const placer = new LabelPlacer(map, radiusOf);
  placer.placeTowns();
  placer.placeCountries();
}
