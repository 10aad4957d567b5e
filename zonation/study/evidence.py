"""Vs30 and bedrock depth for stations that have only H/V, from the best law to hand."""

from zonation.sites.laws import (
    DEPTH_LAWS,
    DEPTH_SLOPE,
    FLAT_CURVE_VS30_M_S,
    PROXY_SIGMA_LN,
    VS30_SLOPE,
    Estimate,
    PowerLaw,
    fit_power_law,
    proxy_vs30,
)
from zonation.study.settings import SiteSettings
from zonation.study.station import Station


def estimate_from_f0(stations: list[Station], settings: SiteSettings) -> dict[str, PowerLaw]:
    """Fill in each station's missing Vs30 and depth. Returns the laws fitted to measured sites."""
    fitted = {}
    for quantity, usual_slope, fallback in (
        ("vs30", VS30_SLOPE, proxy_vs30),
        ("bedrock_depth", DEPTH_SLOPE, DEPTH_LAWS[settings.depth_law]),
    ):
        with_f0 = [station for station in stations if "f0" in station.estimates]
        measured = [station.estimates for station in with_f0 if quantity in station.estimates]
        law = fit_power_law(
            [known["f0"].value for known in measured],
            [known[quantity].value for known in measured],
            usual_slope,
        )
        if law and settings.calibrate:
            fitted[quantity] = law
        for station in with_f0:
            f0 = station.estimates["f0"]
            estimate = fitted.get(quantity, fallback)(f0.value, f0.sigma_ln)
            station.estimates.setdefault(quantity, estimate)

    rock = Estimate(FLAT_CURVE_VS30_M_S, PROXY_SIGMA_LN, "proxy", PROXY_SIGMA_LN)
    for station in stations:
        if station.flat:
            station.estimates.setdefault("vs30", rock)
            station.remarks.append("Zaré class 1 is inferred from the flat curve")
    return fitted
