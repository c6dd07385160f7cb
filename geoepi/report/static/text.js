// The page's data, and its numbers and dates as text. Names are only ever put in as text nodes.

const data = JSON.parse(document.getElementById("geoepi-data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function numberText(value, decimals = 0) {
  const figures = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", figures).replace("-", "−");
}

function shortNumber(value) {
  return value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

function dateOf(day) {
  return new Date(Date.parse(data.start) + day * 864e5);
}

function dateText(day) {
  const date = dateOf(day);
  return `${date.getUTCDate()} ${data.months[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

function withUnit(text, unit) {
  return unit.startsWith("%") ? text.replace(/%$/, "") + unit : `${text} ${unit}`;
}

function positionText({ lat, lng }) {
  const lon = L.Util.wrapNum(lng, [-180, 180], true);
  const [north, east] = [lat, lon].map((degrees) => Math.abs(degrees).toFixed(3));
  return `${north}°${lat < 0 ? "S" : "N"}, ${east}°${lon < 0 ? "W" : "E"}`;
}
