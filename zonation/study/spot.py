"""Everything that a results folder knows about one spot."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import rasterio
from pyproj import Transformer

from zonation.errors import InputError
from zonation.reading.positions import distance_m
from zonation.sites.design import DesignSpectrum
from zonation.sites.schemes import BUILT_IN, Scheme

_SUFFIXES = {"Hz": "_hz", "m/s": "_m_s", "m": "_m", "km/s": "_km_s"}


def _sample(path: Path, lon: float, lat: float) -> float | None:
    try:
        with rasterio.open(path) as file:
            x, y = Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True).transform(lon, lat)
            if file.crs.is_geographic:
                x = (x - file.bounds.left) % 360 + file.bounds.left
            if not (
                file.bounds.left <= x < file.bounds.right
                and file.bounds.bottom < y <= file.bounds.top
            ):
                return None
            value = float(next(file.sample([(x, y)]))[0])
            return None if value == file.nodata else value
    except rasterio.RasterioIOError as error:
        raise InputError(f"{path}: it is missing or damaged. Run the study again.") from error


def describe_spot(folder: Path, run: dict[str, Any], lat: float, lon: float) -> dict[str, Any]:
    """The headline values under their station columns' names, and every layer under ``layers``."""
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(
            f"Latitude {lat:g}, longitude {lon:g} is not on the globe. Check the order."
        )
    spot: dict[str, Any] = {
        "lat": lat,
        "lon": lon,
        "f0_hz": None,
        "vs30_m_s": None,
        "class_2800": None,
    }
    layers = {}
    for name, layer in run["layers"].items():
        if (value := _sample(folder / layer["file"], lon, lat)) is None:
            continue
        doubt = layer["uncertainty"] and _sample(folder / layer["uncertainty"], lon, lat)
        found = layers[name] = {key: layer[key] for key in ("title", "units", "note")} | {
            "value": value
        }
        if "classes" in layer:
            found |= {"value": layer["classes"][int(value) - 1], "probability": doubt}
            spot[name] = int(value) if name == "class_zare" else found["value"]
            spot[f"{name}_probability"] = doubt
            continue
        unit = _SUFFIXES.get(layer["units"], "")
        plain = {f"{name}{unit}": value}
        if doubt is not None:
            ends = [
                value * math.exp(z * doubt) if layer["log"] else value + z * doubt
                for z in (-1.645, 1.645)
            ]
            sigma = "sigma_ln" if layer["log"] else "sigma"
            found |= {sigma: doubt, "p05": ends[0], "p95": ends[1]}
            plain |= {
                f"{name}_{sigma}": doubt,
                f"{name}_p05{unit}": ends[0],
                f"{name}_p95{unit}": ends[1],
            }
        spot |= plain if layer["file"].startswith("rasters/") else {}

    own = (Scheme(**given) for given in run["settings"]["sites"]["schemes"])
    for scheme in (*BUILT_IN.values(), *own):
        if (basis := layers.get(scheme.quantity)) and (name := f"class_{scheme.name}") in layers:
            chances = scheme.probabilities(basis["value"], basis["sigma_ln"]).round(4).tolist()
            layers[name]["probabilities"] = spot[f"{name}_probabilities"] = dict(
                zip(scheme.classes, chances, strict=True)
            )
    if spot["class_2800"]:
        hazard = run["settings"]["planning"]["hazard"]
        spot["design_spectrum"] = {"hazard": hazard} | asdict(
            DesignSpectrum.of(spot["class_2800"], hazard)
        )
    nearest = _nearest_station(folder, lon, lat)
    return spot | {
        "mapped": bool(layers),
        "nearest_station": nearest,
        "layers": layers,
        "notices": run["notices"],
    }


def _nearest_station(folder: Path, lon: float, lat: float) -> dict[str, Any] | None:
    features = json.loads((folder / "stations.geojson").read_text("utf-8"))["features"]
    placed = [
        feature["properties"]
        | {"distance_m": round(distance_m((lon, lat), feature["geometry"]["coordinates"]))}
        for feature in features
        if feature["geometry"]
    ]
    return min(placed, key=lambda station: station["distance_m"], default=None)
