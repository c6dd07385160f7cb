// What makes the map readable with no tiles: land, borders and names.

const PANES = { land: 150, values: 300, zones: 320, outline: 340, cities: 350, marks: 360, labels: 380 };

function addControl(map, position, node) {
  Object.assign(L.control({ position }), { onAdd: () => node }).addTo(map);
}

function setUpView(map, hasTiles) {
  for (const [name, order] of Object.entries(PANES)) {
    Object.assign(map.createPane(name).style, { zIndex: order, pointerEvents: "none" });
  }
  if (hasTiles) for (const name of ["values", "zones"]) map.getPane(name).style.opacity = 0.75;
  const { home, whole, reach } = data.basemap;
  // On a narrow screen the caption takes the whole top of the map.
  const room = { paddingTopLeft: [18, map.invalidateSize().getSize().x < 600 ? 46 : 18], paddingBottomRight: [18, 18] };
  map.fitBounds(home, { ...room, animate: false });
  map.setMaxZoom(Math.min(map.getZoom() + 8, 20));
  if (!hasTiles) {
    map.setMinZoom(Math.max(map.getBoundsZoom(whole) - 0.9, 0)).setMaxBounds(L.latLngBounds(reach).pad(0.1));
  }
  if (!L.latLngBounds(home).equals(whole)) {
    const button = Object.assign(element("button", "Show outlying areas", "caption"), { id: "outlying" });
    L.DomEvent.disableClickPropagation(button);
    button.onclick = () => map.fitBounds(whole, room);
    addControl(map, "bottomright", button);
  }
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false, maxWidth: 130 }).addTo(map);
}

async function drawLand(map) {
  const [land, region] = await Promise.all([data.basemap.land, data.basemap.region].map(unpackShapes));
  const below = { renderer: L.canvas({ pane: "land", padding: 0.3 }), interactive: false, fillOpacity: 1 };
  const above = { renderer: L.canvas({ pane: "outline" }), interactive: false, fill: false };
  const abroad = { ...below, fillColor: "#f1efe9", color: data.basemap.borders ? "#b9bcbd" : "#f1efe9", weight: 0.7 };
  for (const rings of land) L.polygon(rings, abroad).addTo(map);
  // With no region of its own, a raster is placed by the atlas's borders drawn over it.
  if (!region.length && data.space.kind === "lattice") {
    for (const rings of land) L.polygon(rings, { ...above, color: "#566270", weight: 0.6 }).addTo(map);
  }
  for (const rings of region) {
    L.polygon(rings, { ...below, fillColor: "#fff", stroke: false }).addTo(map);
    L.polygon(rings, { ...above, color: "#2b3642", weight: 1.1 }).addTo(map);
  }
}

// Larger towns first, each on the first side where it covers no other name.
function drawLabels(map, radiusOf) {
  const size = map.getSize();
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  const view = L.bounds([2, 2], size.subtract([2, 2]));
  const origin = map.getContainer().getBoundingClientRect();
  const taken = [...map.getContainer().querySelectorAll(".leaflet-control")]
    .map((control) => control.getBoundingClientRect())
    .map(({ left, top, right, bottom }) => L.bounds([left - origin.x, top - origin.y], [right - origin.x, bottom - origin.y]));
  const nodes = [];
  const isFree = (box) => view.contains(box) && !taken.some((other) => other.intersects(box));
  const put = (node, point) => {
    const { x, y } = map.containerPointToLayerPoint(point);
    Object.assign(node.style, { left: `${x}px`, top: `${y}px` });
    nodes.push(node);
  };
  const shown = [];
  for (const [name, lon, lat, people] of data.basemap.towns) {
    if (shown.length >= (size.x * size.y) / 22000 + 4) break;
    const point = map.latLngToContainerPoint([lat, lon]);
    if (!view.contains(point) || shown.some((other) => other.distanceTo(point) < 46)) continue;
    const gap = (radiusOf ? radiusOf(people) : 2) + 3;
    const width = pen.measureText(name).width;
    const spot = L.bounds(point.subtract([2, 2]), point.add([2, 2]));
    const box = [[gap, -8], [-gap - width, -8], [-width / 2, -gap - 14], [-width / 2, gap]]
      .map((offset) => L.bounds(point.add(offset), point.add(offset).add([width, 14])))
      .find(isFree);
    if (!box || !isFree(spot)) continue;
    const label = element("span", name, shown.length < 5 ? "label major" : "label");
    Object.assign(label.style, { width: `${width}px`, textAlign: box.min.x > point.x ? "left" : box.max.x < point.x ? "right" : "center" });
    put(label, box.min);
    if (!radiusOf) put(element("i", "", "dot"), point);
    taken.push(box, spot);
    shown.push(point);
  }
  for (const [name, lon, lat, room] of data.basemap.countries) {
    const point = map.latLngToContainerPoint([lat, lon]);
    const half = L.point(pen.measureText(name).width * 0.65, 7);
    const box = L.bounds(point.subtract(half), point.add(half));
    if (map.latLngToContainerPoint([lat, lon + room]).x - point.x > 0.7 * half.x && isFree(box)) {
      put(element("span", name, "label country"), point);
      taken.push(box);
    }
  }
  map.getPane("labels").replaceChildren(...nodes);
}
