"""The web map and the report in a real browser, with every request but the page itself refused."""

import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer

from layers import Atlas, Categories, Grid, Marker, Ramp, Raster
from layers.grid import local_utm
from layers.webmap import write_web_map
from tests.support import sample, study_file, value_table
from zonation import run_study

NAMES = [
    "<script>alert(1)</script>",
    "`${1+1}`",
    "{{7*7}} {% x %}",
    "C:\\data\\2019",
    "میدان آزادی",
    "=1+1",
    "../x",
    "$a_b$",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("no chromium on the PATH")
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def visit(browser):
    page, complaints = browser.new_page(viewport={"width": 1200, "height": 800}), []

    def only_files(route):
        if route.request.url.startswith("file:"):
            route.continue_()
        else:
            complaints.append(route.request.url)
            route.abort()

    page.route("**/*", only_files)
    page.on(
        "console",
        lambda message: complaints.append(message.text) if message.type == "error" else None,
    )
    page.on("pageerror", complaints.append)
    page.on("dialog", complaints.append)
    yield lambda path: page.goto(path.as_uri()) and page
    page.close()
    assert complaints == []


def study_with_odd_names(folder, language):
    value_table(folder / "t.csv", names=NAMES)
    ring = [[51.3, 35.6], [51.35, 35.6], [51.35, 35.64], [51.3, 35.6]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    (folder / "d.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {"name": NAMES[0]}, "geometry": shape})
    )
    text = (
        f"name = '{NAMES[2]}{NAMES[0]}'\nlanguage = '{language}'\nstations = 't.csv'\n[planning]\n"
        "districts = 'd.geojson'"
    )
    return run_study(study_file(folder, text)).folder


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return study_with_odd_names(tmp_path_factory.mktemp("pages"), "en")


def go_to(page, text):
    page.fill("input[type=search]", text)
    page.press("input[type=search]", "Enter")


def test_every_layer_switches_with_its_legend(visit, results):
    page = visit(results / "map.html")
    page.evaluate("document.querySelectorAll('details').forEach(group => group.open = true)")
    pictures = set()
    for button in (buttons := page.locator("input[name=layer]").all()):
        button.check()
        assert button.locator("..").inner_text().strip() in page.inner_text(".legend h2")
        page.wait_for_function(
            "document.querySelector('canvas.leaflet-tile-loaded') && "
            "!document.querySelector('canvas:not(.leaflet-tile-loaded)')"
        )
        pictures.add(
            page.evaluate(
                "[...document.querySelectorAll('canvas')].map(tile => tile.toDataURL()).join()"
            )
        )
    assert len(pictures) >= len(buttons) - 1 > 8
    page.check("input[value=vs30]")
    page.check("input[name=uncertainty]")
    assert "sigma" in page.inner_text(".legend h2")


def test_a_click_reads_the_geotiff(visit, results):
    page = visit(results / "map.html")
    for x, y in ((520, 300), (600, 420), (640, 560)):
        page.evaluate("atlasMap.closePopup(); 0")
        page.wait_for_selector(".popup", state="detached")
        spot = page.evaluate(
            "([clientX, clientY]) => atlasMap.mouseEventToLatLng({ clientX, clientY })", [x, y]
        )
        page.mouse.click(x, y)
        for name in ("vs30", "f0"):
            shown = float(page.inner_text(f"[data-layer={name}] b").split()[0])
            assert shown == pytest.approx(
                sample(results / "rasters" / f"{name}.tif", spot["lng"], spot["lat"])[0], rel=0.005
            )
        assert "Design spectrum of type" in page.inner_text(".popup")
        page.wait_for_timeout(400)


def test_names_show_as_typed(visit, results):
    page = visit(results / "map.html")
    assert page.title() == page.inner_text("h1") == NAMES[2] + NAMES[0]
    assert page.inner_text(".place") == NAMES[0]
    for name in NAMES:
        go_to(page, name)
        assert page.locator(".popup h2").last.inner_text() == name
    go_to(page, "۳۵/۶۲ ۵۱/۳۲")
    page.wait_for_selector("text=35.62000, 51.32000")
    page = visit(results / "report.html")
    assert page.locator("article h3 > bdi").all_inner_texts()[: len(NAMES)] == NAMES
    assert "'=1+1" in (results / "stations.csv").read_text("utf-8")


def test_persian_pages_run_right_to_left_and_leave_no_english(visit, tmp_path):
    folder = study_with_odd_names(tmp_path, "fa")
    allowed = {"script", "alert", "data", "Zonation", "Leaflet"}
    for name, parts in (
        ("map.html", ".card"),
        ("report.html", "h2, th, section > p:not([dir]), #limits > ul:first-of-type"),
    ):
        page = visit(folder / name)
        assert page.get_attribute("html", "dir") == "rtl"
        assert (
            set(re.findall("[A-Za-z][a-z]{3,}", " ".join(page.locator(parts).all_text_contents())))
            <= allowed
        )


def test_crowded_stations_shrink_until_zoomed_in(visit, tmp_path):
    markers = tuple(Marker("M", 51 + x / 100, 35 + y / 100) for x, y in np.ndindex(50, 50))
    write_web_map(Atlas("", (), markers), tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    radius = "Object.values(atlasMap._layers).find((layer) => layer.getRadius).getRadius()"
    assert page.evaluate(radius) < 2
    page.evaluate("void atlasMap.setZoom(15, { animate: false })")
    assert page.evaluate(radius) == 4.5


@pytest.mark.parametrize("lat", [36.0, 65.0])
def test_a_marked_cell_lies_under_its_marker(visit, tmp_path, lat):
    # At a zone's edge, where grid north is furthest from true north.
    crs = local_utm(np.array([53.8]), np.array([lat]))
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(53.8, lat)
    grid, values = Grid(crs, x - 28_050, y + 3050, 100, 300, 300), np.ones((300, 300), np.uint8)
    values[30, 280] = 2
    raster = Raster(
        "c", "C", grid, values, Categories(("a", "b"), ("#000000", "#ff0000"), ("", ""))
    )
    write_web_map(Atlas("", (raster,), (Marker("M", 53.8, lat),)), tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    page.evaluate(f"atlasMap.setView([{lat}, 53.8], 15, {{ animate: false }}); 0")
    page.wait_for_timeout(1000)
    marker = page.locator(".station").bounding_box()
    page.get_by_label("Stations").uncheck()
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB")).astype(int)[
        200:600, 400:800
    ]
    rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 1] > 150)
    centre = marker["x"] + marker["width"] / 2, marker["y"] + marker["height"] / 2
    assert (columns.mean() + 400.5, rows.mean() + 200.5) == pytest.approx(centre, abs=1)


def test_a_period_selector_switches_among_variants(visit, tmp_path):
    grid = Grid(local_utm(np.array([51.0]), np.array([35.0])), 5e5, 39e5, 100, 5, 5)
    first = Raster("v", "Velocity", grid, np.ones(grid.shape), Ramp("viridis", 0, 3), variant="2 s")
    write_web_map(
        Atlas("", (first, replace(first, values=2 * first.values, variant="5 s"))),
        tmp_path / "map.html",
    )
    page = visit(tmp_path / "map.html")
    page.select_option("select", "5 s")
    page.mouse.click(570, 400)
    assert (page.inner_text(".legend h2"), page.inner_text(".popup b").strip()) == (
        "Velocity · 5 s",
        "2",
    )
