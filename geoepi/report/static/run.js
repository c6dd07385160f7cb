// What map.js needs to know of a run or a comparison: its layers by date, and its curves.

const GROUPS = ["By date", "Whole run"];
const groupOf = (shown) => (shown.days ? 0 : 1);
const frameText = dateText;
const stepDays = () => layer().days ?? EVERY_DAY;
const timedLayer = (level) => [layerNamed(state.name, level), layerNamed("prevalence", level)].find((each) => each?.days);
// A scenario's curve is drawn over its baseline's.
const withBaseline = () => (state.scenario ? [scenarios[0], scenario()] : [scenario()]);

// Not every scenario has every measure at each level.
function settleChoices(changes) {
  if (!layer()) {
    const other = scenario().layers.find((each) => each.name === state.name);
    if (other && !changes.level) state.level = other.level;
    else state.name = "prevalence";
  }
}

async function drawTimeline(shown, day) {
  const name = shown.name in scenario().curves ? shown.name : "infected";
  const counts = withBaseline().map((each) => each.curves[name]).filter(Boolean);
  if (changed("curve", counts.at(-1), state.view)) {
    drawCurves(byId("curve"), await Promise.all(counts.map((each) => each.curve(0))), scenario().interventions);
  }
  moveCursor(byId("curve"), day);
  byId("date").textContent = byId("slider").ariaValueText = dateText(day);
  byId("day").textContent = `day ${day}`;
  const lines = [`${counts.at(-1).title}: ${await counts.at(-1).text(0, day)}`];
  if (counts.length > 1) lines.push(`Baseline, in grey: ${await counts[0].text(0, day)}`);
  byId("reading").replaceChildren(
    ...lines.map((line) => {
      const [value, interval] = line.split(/(?= \(90%)/);
      const node = element("span", value);
      node.append(element("small", interval));
      return node;
    }),
  );
}

async function drawPlace(selected, day) {
  const { level, place } = selected;
  const timed = timedLayer(level);
  const current = layerNamed(state.name, level) ?? timed;
  byId("place-value").textContent = `${current.title}: ${await current.text(place, current.frameOn(day))}`;
  const [curve, frame] = [timed.counts ?? timed, timed.frameOn(day)];
  byId("place-reading").textContent = `${curve.title} on ${dateText(timed.days[frame])}: ${await curve.text(place, frame)}`;
  byId("place-value").hidden = current === curve;
  if (changed("place", selected, timed)) {
    const layers = withBaseline().map((each) => layerNamed(timed.name, level, each)).filter(Boolean);
    drawCurves(byId("place-curve"), await Promise.all(layers.map((each) => each.curve(place))), []);
  }
  moveCursor(byId("place-curve"), day);
}
