// Puts the atlas on a Leaflet map.

const MARKER_STYLES = {
  solid: { fillColor: "#1c2430", color: "#fff", radius: 4.5 },
  hollow: { fillColor: "#fff", color: "#1c2430", radius: 4.5 },
  alert: { fillColor: "#e0218a", color: "#fff", radius: 5.5 },
  key: { fillColor: "#18e0c0", color: "#1c2430", radius: 5.5 },
};
const POPUP = { minWidth: 270, maxWidth: 300, autoPanPadding: [12, 48] };

function addCard(map, position, node) {
  L.DomEvent.disableClickPropagation(node);
  L.DomEvent.disableScrollPropagation(node);
  Object.assign(L.control({ position }), { onAdd: () => node }).addTo(map);
  return node;
}

function outlineLayer(outline) {
  const style = { color: "#1c2430", weight: 1, opacity: 0.6, fill: false, interactive: false };
  const labelled = ({ properties }, layer) => {
    if (!properties.label) return;
    const options = { permanent: true, direction: "center", className: "place" };
    layer.bindTooltip(el("span", { dir: "auto" }, properties.label), options);
  };
  const pointToLayer = (_, spot) => L.circleMarker(spot, { radius: 10 });
  return L.geoJSON(outline.features, { style, onEachFeature: labelled, pointToLayer });
}

// Thousands of stations would hide the ground, so they shrink until the view is zoomed in.
function sizeMarkers(map, markers) {
  const [low, high] = ATLAS.bounds.map((corner) => map.project(corner));
  const spacing = Math.sqrt(Math.abs((high.x - low.x) * (high.y - low.y)) / markers.size);
  const scale = markers.size < 150 ? 1 : Math.min(1, Math.max(0.25, spacing / 40));
  markers.forEach((dot, { symbol }) =>
    dot.setStyle({ radius: scale * MARKER_STYLES[symbol].radius, weight: 1.5 * scale }),
  );
}

function showAtlas(map, streetMap) {
  const narrow = window.matchMedia("(max-width: 700px)").matches;
  const popupOptions = () => ({ ...POPUP, maxHeight: map.getSize().y - 150 });
  const view = { layer: ATLAS.rasters[0], uncertainty: false, opacity: 0.85, drawn: null };
  window.atlasMap = map;

  const markers = new Map(
    ATLAS.markers.map((marker) => {
      const style = { weight: 1.5, fillOpacity: 1, bubblingMouseEvents: false, className: "station" };
      const dot = L.circleMarker([marker.lat, marker.lon], { ...style, ...MARKER_STYLES[marker.symbol] });
      dot.bindPopup(() => markerPopup(marker), popupOptions());
      return [marker, dot.bindTooltip(() => isolated(marker.name))];
    }),
  );
  const stations = L.layerGroup([...markers.values()]);
  const streets = L.tileLayer(streetMap.url, { attribution: streetMap.attribution, maxZoom: 20 });
  const overlays = [
    ...ATLAS.outlines.map((outline) => [outline.title, outlineLayer(outline), outline.shown]),
    markers.size > 0 && [say("Stations"), stations, true],
    [say("Street map (needs a network)"), streets, false],
  ].filter(Boolean);

  const legend = el("div", { class: "card legend" });
  const uncertaintySwitch = choice("checkbox", "uncertainty", say("Show the uncertainty"), false, (event) =>
    show({ uncertainty: event.target.checked }),
  );

  function show(change) {
    Object.assign(view, change);
    const layer = (view.uncertainty && view.layer?.uncertainty) || view.layer;
    view.drawn?.remove();
    legend.replaceChildren();
    fill(legend, {}, [layer && legendOf(layer), el("div", { class: "symbols" }, symbolLegend())]);
    uncertaintySwitch.firstChild.disabled = !view.layer?.uncertainty;
    if (!layer) return;
    const options = { opacity: view.opacity, zIndex: 2, maxZoom: 20 };
    view.drawn = new CellLayer(layer, ATLAS.grids[view.layer.grid], options).addTo(map);
  }

  async function inspect(spot) {
    map.openPopup(await spotPopup(spot, view.layer), spot, popupOptions());
  }

  function goTo({ marker, spot }) {
    if (!marker && !spot) return;
    if (narrow) panel.open = false;
    map.setView(spot || [marker.lat, marker.lon], map.getZoom(), { animate: false });
    if (spot) inspect(spot);
    else markers.get(marker).addTo(map).openPopup();
  }

  const opacity = el("input", {
    type: "range",
    name: "opacity",
    value: 100 * view.opacity,
    oninput: (event) => view.drawn?.setOpacity((view.opacity = event.target.value / 100)),
  });
  const panel = el(
    "details",
    { class: "card panel", open: !narrow && "" },
    el("summary", {}, el("h1", {}, isolated(ATLAS.title))),
    searchBox(goTo),
    layerChoices((layer) => show({ layer })),
    el(
      "div",
      { class: "switches" },
      view.layer && [uncertaintySwitch, el("label", {}, say("Opacity"), opacity)],
      overlays.map(([title, layer, shown]) =>
        choice("checkbox", "overlay", title, shown, (event) =>
          event.target.checked ? layer.addTo(map) : layer.remove(),
        ),
      ),
    ),
  );

  const notices = el("div", { class: "notices", role: "note" }, ATLAS.notices.map((text) => el("p", {}, text)));
  map.getContainer().before(notices);
  map.invalidateSize();
  map.attributionControl.setPrefix("Zonation · Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  addCard(map, "topright", panel);
  addCard(map, "bottomleft", legend);
  show({});
  map.fitBounds(ATLAS.bounds, {
    maxZoom: 17,
    paddingTopLeft: narrow ? [10, 56] : [230, 20],
    paddingBottomRight: narrow ? [10, legend.offsetHeight + 50] : [290, 20],
  });
  sizeMarkers(map, markers);
  map.on("zoomend", () => sizeMarkers(map, markers));
  overlays.forEach(([, layer, shown]) => shown && layer.addTo(map));
  map.on("click", (event) => inspect(event.latlng));
  // On a phone the cards would cover the popup.
  map.on("popupopen popupclose", (event) =>
    map.getContainer().classList.toggle("reading", event.type === "popupopen"),
  );
}
