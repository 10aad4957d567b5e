"""The layers of a study, written into its results folder."""

from dataclasses import replace
from typing import Any

import geopandas as gpd

from layers import Atlas, Categories, Raster
from layers.geojson import write_geojson
from layers.geotiff import write_geotiff
from layers.webmap import write_web_map
from layers.zones import class_polygons, contours
from zonation.study.markers import SIMULATED
from zonation.study.quantities import QUANTITIES
from zonation.study.session import Session
from zonation.study.settings import StudySettings
from zonation.study.table import table_csv

_CONTOURED = {quantity.name for quantity in QUANTITIES if quantity.contoured}


def raster_path(raster: Raster) -> str:
    return f"rasters/{raster.name}.tif"


def export_layers(
    atlas: Atlas, stations: gpd.GeoDataFrame, settings: StudySettings, session: Session
) -> None:
    folder = session.draft.path

    def labelled(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        return features.assign(simulated=True) if settings.simulated else features

    session.draft.write({"stations.csv": table_csv(labelled(stations))})
    write_geojson(labelled(stations), folder / "stations.geojson")
    for raster in session.engine.progress(atlas.rasters, "Layers", len(atlas.rasters)):
        for layer in raster.with_uncertainty():
            tags = {**layer.tags, "SIMULATED": SIMULATED if settings.simulated else ""}
            write_geotiff(replace(layer, tags=tags), folder / raster_path(layer))
        if isinstance(raster.style, Categories):
            write_geojson(labelled(class_polygons(raster)), folder / f"zones/{raster.name}.geojson")
        elif raster.name in _CONTOURED and len(lines := contours(raster)):
            write_geojson(labelled(lines), folder / f"zones/{raster.name}_contours.geojson")
    write_web_map(atlas, folder / "map.html")


def describe_layers(atlas: Atlas) -> dict[str, dict[str, Any]]:
    """What a reader of the results folder needs to make sense of each raster."""
    return {
        raster.name: {
            "file": raster_path(raster),
            "title": raster.title,
            "units": raster.units,
            "note": raster.note,
            "uncertainty": raster.uncertainty and raster_path(raster.uncertainty),
            **(
                {"classes": raster.style.labels}
                if isinstance(raster.style, Categories)
                else {"log": raster.style.log}
            ),
        }
        for raster in atlas.rasters
    }
