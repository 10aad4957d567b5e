// The layer switch, the search box and the legend.

function choice(type, name, label, checked, onchange, value = "") {
  const input = el("input", { type, name, value, checked: checked && "", onchange });
  return el("label", {}, input, el("span", {}, label));
}

function rampLegend(ramp) {
  const tick = (value) =>
    el("span", { style: `left:${100 * alongRamp(ramp, value)}%` }, String(value));
  return el(
    "div",
    { class: "ramp", dir: "ltr" },
    el("div", { style: `background:linear-gradient(to right,${ramp.colours})` }),
    ramp.ticks.map(tick),
  );
}

const legendEntry = (swatch, ...words) => el("div", { class: "entry" }, el("i", swatch), words);

function legendOf(layer) {
  const { classes } = layer;
  return [
    el("h2", {}, caption(layer), layer.variant && [" · ", el("bdi", { dir: "ltr" }, layer.variant)]),
    classes
      ? classes.labels.map((label, i) =>
          legendEntry(
            { style: `background:${classes.colours[i]}` },
            el("b", {}, isolated(label)),
            isolated(classes.descriptions[i]),
          ),
        )
      : rampLegend(layer.ramp),
    layer.doubtful && legendEntry({ class: "hatch" }, say("Uncertain")),
    layer.note && el("p", { class: "note" }, layer.note),
  ];
}

function symbolLegend() {
  const present = new Set(ATLAS.markers.map((marker) => marker.symbol));
  return Object.entries(ATLAS.symbols)
    .filter(([symbol]) => present.has(symbol))
    .map(([symbol, meaning]) => legendEntry({ class: `dot ${symbol}` }, meaning));
}

// Layers that differ only in their variant, such as a period, share a button and a selector.
function groupChoices(layers, choose) {
  const distinct = (key) => [...new Set(layers.map((layer) => layer[key]))];
  const picked = { title: layers[0].title, variant: layers[0].variant };
  const buttons = new Map(
    distinct("title").map((title) => {
      const first = layers.find((layer) => layer.title === title);
      const onchange = () => pick({ title });
      return [title, choice("radio", "layer", title, first === ATLAS.rasters[0], onchange, first.name)];
    }),
  );
  function pick(change) {
    const { title, variant } = Object.assign(picked, change);
    buttons.get(title).firstChild.checked = true;
    choose(layers.find((layer) => layer.title === title && layer.variant === variant));
  }
  const selector = el(
    "select",
    { "aria-label": say("Period"), dir: "ltr", onchange: (event) => pick({ variant: event.target.value }) },
    distinct("variant").map((variant) => el("option", {}, variant)),
  );
  return [picked.variant && el("label", {}, say("Period"), selector), ...buttons.values()];
}

function layerChoices(choose) {
  const groups = [...new Set(ATLAS.rasters.map((layer) => layer.group))];
  return groups.map((group, place) =>
    el(
      "details",
      { open: place < 2 && "" },
      el("summary", {}, group || say("Layers")),
      groupChoices(ATLAS.rasters.filter((layer) => layer.group === group), choose),
    ),
  );
}

// Persian and Arabic digits and letter forms, so that typing matches on any keyboard.
function searchForm(text) {
  return text
    .replace(/[۰-۹٠-٩]/g, (digit) => digit.charCodeAt(0) & 15)
    .replace(/[يى]/g, "ی")
    .replace(/ك/g, "ک")
    .trim()
    .toLowerCase();
}

function findPlace(typed) {
  const wanted = searchForm(typed);
  const named = (matches) => ATLAS.markers.find((marker) => matches(searchForm(marker.name)));
  const exact = named((name) => name === wanted);
  const numbers = wanted.replace(/[٫/]/g, ".").split(/[\s,،;]+/).map(Number);
  if (!exact && numbers.length === 2 && numbers.every(Number.isFinite)) {
    // Latitude comes first, unless only the other order falls on the map.
    const area = L.latLngBounds(ATLAS.bounds).pad(1);
    const swapped = [...numbers].reverse();
    const place = !area.contains(numbers) && area.contains(swapped) ? swapped : numbers;
    return Math.abs(place[0]) <= 85 ? { spot: L.latLng(place) } : {};
  }
  return { marker: exact || (wanted && named((name) => name.includes(wanted))) };
}

function searchBox(goTo) {
  const prompt = say("Station, or latitude, longitude");
  const input = el("input", { type: "search", placeholder: prompt, "aria-label": prompt });
  const answer = el("p", { class: "note", role: "status" });
  const onsubmit = (event) => {
    event.preventDefault();
    const found = findPlace(input.value);
    answer.textContent = found.spot || found.marker ? "" : say("No such station or position.");
    goTo(found);
  };
  return el("form", { onsubmit }, input, answer);
}
