"""Vector layers in the formats that GIS and GPS programs take."""

import io
import tempfile
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import pyogrio
import shapely
from markupsafe import escape

from layers.atlas import Outline


def geojson_bytes(features: gpd.GeoDataFrame, name: str) -> bytes:
    """By RFC 7946: longitude and latitude, with outer rings anticlockwise."""
    buffer = io.BytesIO()
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "7", "SIGNIFICANT_FIGURES": "15"}
    pyogrio.write_dataframe(
        features.to_crs(4326), buffer, layer=name, driver="GeoJSON", layer_options=options
    )
    return buffer.getvalue()


def write_geopackage(layers: Sequence[Outline], path: Path) -> None:
    """Version 1.2, which long-lived QGIS and ArcGIS releases open without a warning."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft.gpkg")
        for layer in layers:
            pyogrio.write_dataframe(
                layer.features,
                draft,
                layer=layer.name,
                promote_to_multi=layer.kind != "point",
                dataset_options={"VERSION": "1.2"},
                layer_options={"DESCRIPTION": layer.title},
            )
        path.write_bytes(draft.read_bytes())


def write_shapefiles(layers: Sequence[Outline], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    with warnings.catch_warnings():
        # The format cuts field names to ten characters and text to 254.
        warnings.simplefilter("ignore")
        for layer in layers:
            pyogrio.write_dataframe(layer.features, folder / f"{layer.name}.shp", encoding="UTF-8")


def child(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    """An XML element, without the control characters that XML cannot hold."""

    def clean(value: object) -> str:
        return "".join(letter for letter in str(value) if letter >= " " or letter in "\n\t")

    element = SubElement(parent, tag, {key: clean(value) for key, value in attributes.items()})
    element.text = None if text is None else clean(text)
    return element


def gpx_bytes(points: gpd.GeoDataFrame, name: str, description: str) -> bytes:
    """Waypoints, named and described by two columns."""
    root = Element(
        "gpx", version="1.1", creator="Zonation", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for _, row in points.to_crs(4326).iterrows():
        waypoint = child(root, "wpt", lat=f"{row.geometry.y:.6f}", lon=f"{row.geometry.x:.6f}")
        child(waypoint, "name", row[name])
        child(waypoint, "desc", row[description])
    encoded: bytes = tostring(root, "utf-8", xml_declaration=True)
    return encoded


def kmz_bytes(title: str, layers: Sequence[Outline]) -> bytes:
    """A folder for each layer, with classes in their colours and the attributes in balloons."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = child(root, "Document")
    child(document, "name", title)
    for layer in layers:
        folder = child(document, "Folder")
        child(folder, "name", layer.title)
        for row in layer.features.to_crs(4326).to_dict("records"):
            shape = row.pop("geometry")
            placemark = child(folder, "Placemark")
            child(placemark, "name", row.get(layer.label or "", ""))
            child(placemark, "visibility", int(layer.shown))
            # A balloon is HTML, so its text is escaped once for that and once more for XML.
            facts = (f"{escape(key)}: {escape(value)}" for key, value in row.items())
            child(placemark, "description", "<br>".join(facts))
            fill = row.get("fill")
            colour = f"b0{fill[5:7]}{fill[3:5]}{fill[1:3]}" if fill else "00000000"
            child(child(child(placemark, "Style"), "PolyStyle"), "color", colour)
            _kml_geometry(child(placemark, "MultiGeometry"), shape)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as kmz:
        content = tostring(root, "utf-8", xml_declaration=True)
        kmz.writestr(zipfile.ZipInfo("doc.kml"), content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _kml_geometry(parent: Element, shape: shapely.Geometry | None) -> None:
    def coordinates(inside: Element, part: shapely.Geometry) -> None:
        points = shapely.get_coordinates(part)
        child(inside, "coordinates", " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in points))

    for part in shapely.get_parts(shape):
        element = child(parent, part.geom_type)
        if part.geom_type != "Polygon":
            coordinates(element, part)
            continue
        for place, ring in enumerate(shapely.get_rings(part)):
            boundary = child(element, "innerBoundaryIs" if place else "outerBoundaryIs")
            coordinates(child(boundary, "LinearRing"), ring)
