// What makes the map readable with no tiles: land, water and borders.

const PANES = { land: 150, lakes: 160, values: 300, zones: 320, shores: 335, outline: 340, cities: 350, marks: 360, labels: 380 };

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
  const [land, region, lakes] = await Promise.all([data.basemap.land, data.basemap.region, data.basemap.lakes].map(unpackShapes));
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
  const water = { ...below, renderer: L.canvas({ pane: "lakes", padding: 0.3 }), fillColor: "#d6e4ee", stroke: false };
  const shore = { ...above, renderer: L.canvas({ pane: "shores" }), color: "#8fb0c9", weight: 0.6 };
  for (const rings of lakes) for (const look of [water, shore]) L.polygon(rings, look).addTo(map);
}

// Lakes lie beneath cells, whose people may live on islands and shores, but over zones.
function stackLakes(map, level) {
  map.getPane("lakes").style.zIndex = level === "zones" ? PANES.zones + 1 : PANES.lakes;
}
