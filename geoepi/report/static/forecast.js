// What map.js needs to know of a forecast: its layers by week, and its fans.
// In its tables, place 0 is the whole region, and the zones follow.

const GROUPS = ["Observed", "From the model"];
const groupOf = (shown) => (shown.name === data.pastLayer ? 0 : 1);
const frameText = (day) => `Week to ${dateText(day)}`;
const stepDays = () => [...data.pastDays, ...data.fanDays.slice(1)];
const timedLayer = (level) => layerNamed(data.pastLayer, level);
const COMING = [["Forecast", [[data.asOf, data.days]]]];

const fans = data.fans.map(({ observed, outer, inner, reach }) => ({
  observed: new Counts(observed, data.pastDays),
  outer: new Counts(outer, data.fanDays),
  inner: new Counts(inner, data.fanDays),
  reach,
}));
const rt = new Counts(data.rt, data.pastDays);

// Moving in time shows the reports of a past week, or the forecast of a coming one.
function settleChoices(changes) {
  if ("day" in changes) {
    state.day = stepDays()[nearestIndex(stepDays(), state.day)];
    state.name = state.day > data.asOf ? data.comingLayer : data.pastLayer;
  } else if (!layer().days) state.day = data.asOf;
}

async function drawFan(box, { observed, outer, inner, reach }, place) {
  const [past, ...bands] = await Promise.all([observed, outer, inner].map((counts) => counts.curve(place)));
  const model = { colour: data.colours.model, reach: [reach[place]] };
  drawCurves(box, [{ ...past, dots: true, colour: data.colours.observed }, ...bands.map((band) => ({ ...band, ...model }))], COMING);
}

async function weekText({ observed, outer }, place, day) {
  const [source, counts] = day > data.asOf ? ["Forecast", outer] : ["Observed", observed];
  return `${source}: ${await counts.text(place, counts.days.indexOf(day))}`;
}

async function drawTimeline(shown, day) {
  if (changed("curve", state.view)) await drawFan(byId("curve"), fans[0], 0);
  moveCursor(byId("curve"), day);
  byId("date").textContent = byId("slider").ariaValueText = frameText(day);
  byId("reading").replaceChildren(
    element("span", await weekText(fans[0], 0, day)),
    element("span", "Whole region, with 50% and 90% intervals"),
  );
}

async function drawPlace(selected, day) {
  const [place, card] = [selected.place + 1, byId("place-card")];
  const [charts, readings] = [".fan", ".reading"].map((kind) => card.querySelectorAll(kind));
  if (changed("place", selected)) {
    byId("place-value").textContent = data.trends[selected.place];
    await Promise.all(fans.map((fan, at) => drawFan(charts[at], fan, place)));
    const one = { days: [0, data.days], values: [1, 1], colour: BASELINE_COLOUR, least: 2 };
    const curve = await rt.curve(place);
    drawCurves(byId("place-rt"), [one, { ...curve, colour: data.colours.model, reach: curve.values }], []);
  }
  for (const [at, fan] of fans.entries()) {
    readings[at].textContent = `${frameText(day)}. ${await weekText(fan, place, day)}`;
    moveCursor(charts[at], day);
  }
  moveCursor(byId("place-rt"), day);
}
