"""GeoJSON by RFC 7946: longitude and latitude, with outer rings anticlockwise."""

import io
from pathlib import Path

import geopandas as gpd
import pyogrio


def write_geojson(features: gpd.GeoDataFrame, path: Path) -> None:
    buffer = io.BytesIO()
    pyogrio.write_dataframe(
        features.to_crs(4326),
        buffer,
        layer=path.stem,
        driver="GeoJSON",
        layer_options={"RFC7946": "YES", "COORDINATE_PRECISION": "7", "SIGNIFICANT_FIGURES": "15"},
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(buffer.getvalue())
