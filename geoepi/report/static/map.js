// The controls, and the one function that brings the page into line with them. The page's own
// script, run.js or forecast.js, says which layer goes with which date, and draws the curves.

const PLAY_SECONDS = 14;
const state = { ...data.opening, selected: null, pointer: null };
const scenarios = data.scenarios.map((scenario) => ({
  ...scenario,
  layers: scenario.layers.map((layer) => new MapLayer(layer)),
  curves: Object.fromEntries(Object.entries(scenario.curves).map(([name, curve]) => [name, new Counts(curve, EVERY_DAY)])),
}));
const places = {};
const drawn = {};
let map, marks, caption, playing, painting, stale;

const scenario = () => scenarios[state.scenario];
const layerNamed = (name, level, of = scenario()) => of.layers.find((each) => each.name === name && each.level === level);
const layer = () => layerNamed(state.name, state.level);

// Whether a part of the page was last drawn for other choices than these.
function changed(part, ...choices) {
  const same = drawn[part]?.every((choice, at) => choice === choices[at]);
  drawn[part] = choices;
  return !same;
}

// Changes that come while a frame is being unpacked are drawn together, after it.
async function update(changes = {}) {
  Object.assign(state, changes);
  settleChoices(changes);
  if (layer().days) state.day = layer().days[layer().frameOn(state.day)];
  byId("slider").value = state.day;
  document.body.ariaBusy = stale = true;
  if (painting) return;
  painting = true;
  try {
    while (stale) {
      stale = false;
      await draw(layer(), state.day);
    }
  } finally {
    document.body.ariaBusy = painting = false;
  }
}

async function draw(shown, day) {
  const frame = shown.frameOn(day);
  const when = shown.days ? frameText(shown.days[frame]) : shown.when;
  caption.replaceChildren(element("strong", shown.title), element("span", [when, shown.basis].filter(Boolean).join(" · ")));
  if (changed("view", state.view)) for (const kind of Object.values(places)) kind.refit();
  if (changed("labels", shown, state.view)) drawLabels(map, places[shown.level].radiusOf?.bind(places[shown.level]));
  if (changed("choices", shown, state.view)) drawChoices(shown);
  if (changed("map", shown, frame, state.view)) {
    const colours = await shown.colours(frame);
    for (const [level, kind] of Object.entries(places)) kind.paint(level === shown.level && colours, shown.legend.palette);
  }
  drawAreas(shown, day);
  await drawTimeline(shown, day);
  await drawSelected(day);
  await drawTip(shown, frame);
}

function drawChoices(shown) {
  byId("scenario").value = state.scenario;
  if (changed("measures", scenario())) {
    const groups = GROUPS.map((label) => Object.assign(element("optgroup"), { label }));
    const titles = new Map(scenario().layers.map((each) => [each.name, each]));
    for (const [name, each] of titles) groups[groupOf(each)].append(new Option(each.title, name));
    byId("measure").replaceChildren(...groups);
  }
  byId("measure").value = shown.name;
  byId("choices").elements.level.value = shown.level;
  const entry = (text, className, style) => {
    const swatch = element("span", "", `swatch ${className}`);
    Object.assign(swatch.style, style);
    const item = element("li");
    item.append(swatch, element("bdi", text));
    return item;
  };
  byId("legend-unit").textContent = shown.legend.title;
  byId("legend-note").textContent = shown.legend.note;
  map.getPane("outline").hidden = shown.level === "zones" && data.basemap.zonesFillRegion;
  stackLakes(map, shown.level);
  byId("legend-classes").replaceChildren(...shown.legend.entries.map(([background, text]) => entry(text, "", { background })));
  const symbols = scenario().areaNames.map((name) => entry(name, "area"));
  const cities = places[shown.level];
  if (map.getPane("labels").querySelector(".ring")) symbols.push(entry("Outbreak starts", "outbreak"));
  if (cities.flows) {
    const round = (value) => Number(value.toPrecision(1));
    for (const people of [round(cities.most / 2), round(cities.most / 2) / 10]) {
      const side = `${2 * cities.radiusOf(people)}px`;
      symbols.push(entry(`${numberText(people)} residents`, "circle", { width: side, height: side, margin: `0 calc(${cities.radiusOf(round(cities.most / 2))}px - ${side} / 2)` }));
    }
    if (cities.flows.length) {
      const flow = round(cities.flows[0][2]);
      symbols.push(entry(`${flow.toLocaleString("en")} travellers a day (main links only)`, "flow", { borderTopWidth: `${cities.widthOf(flow)}px` }));
    }
  } else if (shown.level === "cells" && data.basemap.region.count) {
    symbols.unshift(entry("No residents", "", { background: shown.legend.palette[0] }));
  }
  byId("legend-symbols").replaceChildren(...symbols);
}

// An area is faint on dates when its intervention is not in force.
function drawAreas(shown, day) {
  for (const each of scenarios) {
    each.outlines.forEach((outline, at) => {
      const inForce = each.interventions.some(
        ([name, periods]) => name === each.areaNames[at] && periods.some(([first, last]) => !shown.days || (first <= day && day <= last)),
      );
      outline.setStyle({ opacity: each !== scenario() ? 0 : inForce ? 1 : 0.3 });
    });
  }
}

async function drawSelected(day) {
  const { selected } = state;
  byId("place-card").hidden = !selected;
  byId("place-hint").hidden = Boolean(selected);
  if (changed("mark", selected, state.view)) {
    marks.clearLayers();
    if (selected) marks.addLayer(places[selected.level].outline(selected.place, selected.latlng));
  }
  if (!selected) return;
  const { level, place, latlng } = selected;
  byId("place-name").textContent = places[level].name(place, latlng);
  await drawPlace(selected, day);
  if (changed("card", selected) && innerWidth > 720) byId("place-card").scrollIntoView({ block: "nearest" });
}

async function drawTip(shown, frame) {
  const { pointer } = state;
  const tip = byId("tip");
  const place = pointer ? places[shown.level].at(pointer) : -1;
  tip.hidden = place < 0;
  if (place < 0) return;
  const lines = [element("bdi", places[shown.level].name(place, pointer)), element("strong", await shown.text(place, frame))];
  const detail = await shown.detail(place, frame);
  if (detail) lines.push(element("small", detail));
  if (shown.level === "cells") {
    const [people, zone] = [layerNamed("population", "cells"), places.zones.at(pointer)];
    if (people !== shown) lines.push(element("small", `Population: ${await people.text(place, 0)}`));
    if (zone >= 0) lines.unshift(element("bdi", places.zones.name(zone)));
  }
  tip.replaceChildren(...lines);
  const box = map.getContainer().getBoundingClientRect();
  const { x, y } = map.latLngToContainerPoint(pointer).add([box.left, box.top]);
  tip.style.left = `${Math.max(x + 14 + tip.offsetWidth > innerWidth ? x - 14 - tip.offsetWidth : x + 14, 0)}px`;
  tip.style.top = `${Math.max(y - 10 - tip.offsetHeight, 0)}px`;
}

// A click picks a zone where there are zones, unless it is on a city.
function select(latlng) {
  const levels = state.level === "cells" && places.cells.names ? ["cells", "zones"] : ["zones", "cells"];
  const found = levels.map((level) => ({ level, latlng, place: places[level].at(latlng) }));
  update({ selected: found.find(({ place }) => place >= 0), pointer: latlng });
}

function step(by) {
  const days = stepDays();
  update({ day: days[Math.max(Math.min(nearestIndex(days, state.day) + by, days.length - 1), 0)] });
}

function play(wanted) {
  clearInterval(playing);
  byId("play").ariaPressed = wanted;
  if (!wanted) return;
  update({ name: timedLayer(state.level).name, day: state.day === data.days ? 0 : state.day });
  const frames = stepDays().length;
  const pause = Math.max(Math.min((1000 * PLAY_SECONDS) / frames, 600), 50);
  const by = Math.max(Math.round((frames * pause) / (1000 * PLAY_SECONDS)), 1);
  playing = setInterval(() => (state.day === data.days ? play(false) : painting || step(by)), pause);
}

function listenToTime() {
  const scrub = (day) => {
    play(false);
    update({ day });
  };
  byId("slider").oninput = ({ target }) => scrub(Number(target.value));
  // A key moves by a whole frame, since one day would snap back to the same frame.
  byId("slider").onkeydown = (event) => {
    const by = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (!by) return;
    event.preventDefault();
    play(false);
    step(by);
  };
  byId("curve").onpointerdown = byId("curve").onpointermove = (event) => {
    const box = byId("curve").getBoundingClientRect();
    const share = Math.max(Math.min((event.clientX - box.left) / box.width, 1), 0);
    if (event.buttons) scrub(Math.round(share * data.days));
  };
  byId("play").onclick = () => play(byId("play").ariaPressed !== "true");
}

function listenToChoices() {
  byId("scenario").append(...scenarios.map(({ name }, at) => new Option(at ? name : `${name} (baseline)`, at)));
  byId("scenario").onchange = ({ target }) => update({ scenario: Number(target.value) });
  byId("measure").onchange = ({ target }) => {
    play(false);
    update({ name: target.value });
  };
  for (const choice of byId("choices").elements.level) choice.onchange = () => update({ level: choice.value });
  byId("place-close").onclick = () => update({ selected: null });
  const named = new Map();
  for (const level of ["zones", "cells"]) {
    places[level].names?.forEach((name, place) => {
      let label = name.trim();
      for (let twin = 2; named.has(label); twin++) label = `${name.trim()} (${twin})`;
      named.set(label, { level, place });
    });
  }
  byId("find").onfocus = () => byId("names").children.length || named.forEach((_, name) => byId("names").append(new Option("", name)));
  byId("find").onchange = ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const label = [...named.keys()].find((name) => wanted && name.toLowerCase().includes(wanted));
    const selected = named.get(target.value.trim()) ?? named.get(label);
    if (!selected) return;
    update({ selected });
    map.panInside(places[selected.level].latlng(selected.place), { padding: [60, 60] });
  };
}

function listenToMap() {
  const container = map.getContainer();
  const centre = () => (container.classList.contains("by-keys") ? map.getCenter() : null);
  const useKeys = (wanted) => {
    if (container.classList.contains("by-keys") === wanted) return;
    container.classList.toggle("by-keys", wanted);
    update({ pointer: centre() });
  };
  container.ariaLabel = "Map. Arrow keys move it, plus and minus zoom, and Enter selects the place in the middle.";
  container.role = "application";
  container.onkeyup = ({ target }) => useKeys(target === container);
  container.onblur = container.onpointerdown = () => useKeys(false);
  map.on({
    mousemove: ({ latlng }) => update({ pointer: latlng }),
    mouseout: () => update({ pointer: null }),
    click: ({ latlng }) => select(latlng),
    keydown: ({ originalEvent: { key, target } }) => target === container && key === "Enter" && select(map.getCenter()),
    zoomstart: () => map.getPane("labels").replaceChildren(),
    moveend: () => update({ view: {}, pointer: centre() }),
  });
  new ResizeObserver(() => map.invalidateSize()).observe(container);
}

async function start(leafletMap, hasTiles) {
  map = leafletMap;
  document.documentElement.lang = "en";
  // A notebook may draw the page before it has a size.
  while (!map.getContainer().clientHeight) await new Promise((done) => setTimeout(done, 100));
  setUpView(map, hasTiles);
  await drawLand(map);
  const { space } = data;
  const polygons = await unpackShapes(data.basemap.zones);
  // Patches have no level below their zones, which are circles if they are points.
  if (space.patches) places.cells = new Zones(map, []);
  else places.cells = space.kind === "cities" ? new Cities(map, space) : await Cells.load(map, space);
  places.zones = space.patches && !polygons.length ? new Cities(map, space) : new Zones(map, polygons, data.zoneNames);
  const look = { ...HIGHLIGHT, color: "#0b3d91", weight: 2, dashArray: "6 4" };
  for (const each of scenarios) each.outlines = (await unpackShapes(each.areas)).map((rings) => L.polygon(rings, look).addTo(map));
  marks = L.layerGroup().addTo(map);
  caption = element("div", "", "caption");
  addControl(map, "topleft", caption);
  listenToTime();
  listenToChoices();
  listenToMap();
  await update();
}
