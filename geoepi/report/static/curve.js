// A small chart of values by day, with a cursor.

const CURVE_COLOUR = "#b3261e";
const BASELINE_COLOUR = "#7a8591";

function shape(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const across = (day) => `${(100 * day) / data.days}%`;

function dateTicks(most) {
  if (data.days < 70) {
    const step = [1, 2, 7, 14, 28].find((days) => data.days / days <= most) ?? 35;
    return EVERY_DAY.filter((day) => day % step === 0).map((day) => [day, dateText(day).slice(0, -5)]);
  }
  const months = [1, 2, 3, 6, 12, 24, 60, 120].find((count) => data.days / 30.4 / count <= most) ?? 600;
  return EVERY_DAY.map((day) => [day, dateOf(day)])
    .filter(([, date]) => date.getUTCDate() === 1 && (12 * date.getUTCFullYear() + date.getUTCMonth()) % months === 0)
    .map(([day, date]) => [day, date.getUTCMonth() ? data.months[date.getUTCMonth()] : date.getUTCFullYear()]);
}

// The last curve is the subject, and one before it is the baseline, unless they have a `colour`.
// A curve may be drawn as `dots`, and may be cut off above the values in its `reach`.
function drawCurves(box, curves, interventions) {
  // An axis of people reaches at least one, so that a trace stays flat.
  const highest = Math.max(...curves.flatMap((curve) => curve.reach ?? curve.high ?? curve.values).filter(Number.isFinite), curves[0].least ?? 1) || 1;
  const power = 10 ** Math.floor(Math.log10(highest));
  const top = power * [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= highest * 0.999999);
  box.replaceChildren();
  const svg = shape(box, "svg", { "aria-hidden": true });
  for (const [name, first, last] of interventions.flatMap(([name, periods]) => periods.map((period) => [name, ...period]))) {
    const band = { class: "intervention", x: across(first), width: across(Math.max(last - first, data.days / 200)), height: "100%" };
    shape(shape(svg, "rect", band), "title", {}, name);
  }
  for (const share of box.clientHeight > 50 ? [0, 0.5, 1] : [0, 1]) {
    const y = `${100 - 100 * share}%`;
    shape(svg, "line", { class: "grid", x2: "100%", y1: y, y2: y });
    shape(svg, "text", { x: -6, y, dy: 4, "text-anchor": "end" }, shortNumber(share * top) + (curves[0].sign ?? ""));
  }
  for (const [day, label] of dateTicks(box.clientWidth / 52)) {
    shape(svg, "line", { class: "grid", x1: across(day), x2: across(day), y2: "100%" });
    shape(svg, "text", { x: across(day), y: "100%", dy: 14, "text-anchor": "middle" }, label);
  }
  const plot = shape(svg, "svg", { viewBox: `0 0 ${data.days} 1000`, preserveAspectRatio: "none" });
  if (curves.some((curve) => curve.reach)) plot.style.overflow = "hidden";
  for (const curve of curves) {
    const colour = curve.colour ?? (curve === curves.at(-1) ? CURVE_COLOUR : BASELINE_COLOUR);
    if (curve.dots) {
      drawDots(svg, curve, top, colour);
      continue;
    }
    const points = (values) => values.map((value, at) => `${curve.days[at]},${1000 - (1000 * (value || 0)) / top}`);
    const edge = curve.low ? [...points(curve.low), ...points(curve.high).reverse()] : [];
    shape(plot, "polygon", { class: "band", fill: colour, points: edge.join(" ") });
    shape(plot, "polyline", { class: "line", stroke: colour, points: points(curve.values).join(" ") });
  }
  shape(svg, "line", { class: "cursor", y2: "100%" });
}

// Neighbours are joined, so that a missing value leaves a gap.
function drawDots(svg, { days, values }, top, colour) {
  const down = (value) => `${100 - (100 * Math.max(value, 0)) / top}%`;
  values.forEach((value, at) => {
    if (Number.isNaN(value)) return;
    const [x, y] = [across(days[at]), down(value)];
    if (Number.isFinite(values[at - 1])) shape(svg, "line", { stroke: colour, x1: across(days[at - 1]), y1: down(values[at - 1]), x2: x, y2: y });
    shape(svg, "circle", { fill: colour, cx: x, cy: y, r: 2.2 });
  });
}

function moveCursor(box, day) {
  for (const end of ["x1", "x2"]) box.querySelector(".cursor")?.setAttribute(end, across(day));
}
