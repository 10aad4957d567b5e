// What a click on a marker, or on the ground, shows.

const factRow = (label, ...value) => el("tr", {}, el("th", {}, label), el("td", {}, value));

function markerPopup(marker) {
  return el(
    "div",
    { class: "popup" },
    el("h2", {}, isolated(marker.name)),
    el("table", {}, marker.facts.map(([label, value]) => factRow(label, isolated(value)))),
    marker.note && el("p", { class: "note", dir: "auto" }, marker.note),
    marker.charts.map(drawChart),
  );
}

function describeReading({ layer, code, percentages, value, sigma }) {
  if (layer.classes) {
    const { labels } = layer.classes;
    const chances = percentages.map((share, i) => share > 0 && `${labels[i]}: ${share}%`);
    const others = chances.filter(Boolean).join(" · ");
    return [el("b", {}, isolated(labels[code - 1])), others && el("small", {}, isolated(others))];
  }
  const ends = [-1.645, 1.645].map((z) =>
    figure(layer.ramp.log ? value * Math.exp(z * sigma) : value + z * sigma),
  );
  return [
    el("b", { dir: "ltr" }, `${figure(value)} ${layer.units}`),
    layer.uncertainty && el("small", {}, say("90% interval"), " ", el("bdi", { dir: "ltr" }, ends.join(" – "))),
  ];
}

async function spotPopup(spot, shown) {
  const wanted = ATLAS.rasters.filter((layer) => layer.headline || layer === shown);
  const readings = (await Promise.all(wanted.map((layer) => readAt(layer, spot)))).filter(Boolean);
  const nearest = ATLAS.markers
    .map((marker) => ({ marker, metres: spot.distanceTo([marker.lat, marker.lon]) }))
    .sort((a, b) => a.metres - b.metres)[0];
  return el(
    "div",
    { class: "popup" },
    el("h2", {}, el("bdi", { dir: "ltr" }, `${spot.lat.toFixed(5)}, ${spot.lng.toFixed(5)}`)),
    !readings.length && el("p", { class: "note" }, say("Outside the mapped area.")),
    el(
      "table",
      {},
      readings.map((reading) =>
        fill(factRow(reading.layer.title, describeReading(reading)), { "data-layer": reading.layer.name }, []),
      ),
      nearest &&
        factRow(
          say("Nearest station"),
          el("b", {}, isolated(nearest.marker.name)),
          el("small", {}, el("bdi", { dir: "ltr" }, `${figure(nearest.metres)} m`)),
        ),
    ),
    readings.map(({ layer, code }) => layer.charts.length > 0 && drawChart(layer.charts[code - 1])),
  );
}
