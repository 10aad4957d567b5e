"""Commands for one site's layering: forward, invert, array and simulate."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from zonation.cli.options import (
    Files,
    Jobs,
    Json,
    Out,
    Seed,
    SettingsFile,
    given,
    numbers,
    settings_from,
)
from zonation.cli.terminal import cell, print_json, print_table, warn
from zonation.errors import InputError

Model = Annotated[Path, Argument(metavar="MODEL", help="Geopsy text, or a table of layers.")]
Curves = Annotated[list[Path] | None, Option(metavar="FILE", help="May be given more than once.")]


def forward(
    model: Model,
    frequencies: Annotated[str, Option(metavar="F,F,...", help="In Hz.")],
    wave: Annotated[Literal["rayleigh", "love"], Option()] = "rayleigh",
    mode: Annotated[int, Option(min=0, metavar="N", help="0 is the fundamental.")] = 0,
    as_json: Json = False,
) -> None:
    """Compute a layered model's dispersion, ellipticity, H/V and amplification."""
    from zonation.earth.dispersion import ellipticity, group_velocity, phase_velocity
    from zonation.earth.transfer import body_wave_hv, sh_transfer
    from zonation.reading.profiles import read_model

    profile, frequency = read_model(model), numbers(frequencies, "--frequencies")
    columns = {
        "frequency_hz": frequency,
        "phase_m_s": phase_velocity(profile, frequency, wave, mode),
        "group_m_s": group_velocity(profile, frequency, wave, mode),
        **({"ellipticity": ellipticity(profile, frequency, mode)} if wave == "rayleigh" else {}),
        "body_wave_hv": body_wave_hv(profile, frequency),
        "sh_amplification": sh_transfer(profile, frequency),
    }
    if as_json:
        print_json(columns | {"wave": wave, "mode": mode, "vs30_m_s": profile.vs30_m_s})
        return
    print(f"{wave.title()} mode {mode}. Vs30 is {profile.vs30_m_s:.0f} m/s.")
    print_table(
        [list(columns), *([cell(v, 5) for v in row] for row in zip(*columns.values(), strict=True))]
    )


def invert(
    out: Out,
    dispersion: Curves = None,
    hv: Annotated[Path | None, Option(metavar="FILE", help="A .hv file, or a table.")] = None,
    spac: Curves = None,
    search: Annotated[
        Literal["posterior", "monte-carlo", "genetic", "neighbourhood"] | None,
        Option(help="Only the posterior, the default, gives intervals."),
    ] = None,
    models: Annotated[int | None, Option(metavar="N", help="Most models to try.")] = None,
    vs30_prior: Annotated[
        tuple[float, float] | None, Option(metavar="M/S SIGMA_LN", help="Vs30 from other evidence.")
    ] = None,
    settings: SettingsFile = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Invert dispersion, H/V and SPAC curves for Vs profiles and Vs30."""
    from zonation.inversion.settings import InversionSettings
    from zonation.reading.curves import read_dispersion, read_hv_curve, read_spac
    from zonation.study.execution import available_cores
    from zonation.study.inversions import InversionTask, process_inversion
    from zonation.writing.folder import publishing

    paths = [*(dispersion or ()), *(spac or ()), *filter(None, [hv])]
    if not paths:
        raise InputError("There is nothing to invert. Give --dispersion, --hv or --spac.")
    if vs30_prior and min(vs30_prior) <= 0:
        raise InputError(
            "--vs30-prior takes a velocity and a sigma_ln above zero, such as 350 0.2."
        )
    notes: list[str] = []
    task = InversionTask(
        settings_from(
            InversionSettings, settings, "inversion", given(search=search, models=models)
        ),
        tuple(curve for path in dispersion or () for curve in read_dispersion(path, notes)),
        tuple(curve for path in spac or () for curve in read_spac(path)),
        read_hv_curve(hv) if hv else None,
        vs30_prior=vs30_prior,
        seed=seed,
        title=", ".join(path.name for path in paths),
    )
    with publishing(out, "invert") as draft:
        outcome = process_inversion(task, threads=jobs or available_cores())
        if outcome.error:
            raise InputError(f"{task.title}: {outcome.error}")
        draft.write(outcome.files)
    found = outcome.summary
    warn([*notes, *found["notes"], *draft.notes])
    if as_json:
        print_json(found)
        return
    interval = f" (90%: {cell(found['vs30_p05_m_s'])} to {cell(found['vs30_p95_m_s'])})"
    print(f"Vs30 = {found['vs30_m_s']:.0f} m/s" + interval * bool(found["vs30_p05_m_s"]))
    chances = found["class_probabilities"].get("2800", {})
    likely = ", ".join(f"{label} {share:.0%}" for label, share in chances.items() if share >= 0.005)
    print(f"Standard 2800 ground type {found['class_2800']}" + f" ({likely})" * bool(likely))
    print(f"Misfit {found['misfit']:.2f}, resolved to {found['resolved_depth_m']:.0f} m")
    print(f"Profiles and figure: {out}")


def array(
    files: Files,
    out: Out,
    coords: Annotated[
        list[Path] | None,
        Option(metavar="TABLE", help="Sensor positions. To merge layouts, give one for each FILE."),
    ] = None,
    method: Annotated[
        Literal["auto", "spac", "mspac", "revised", "esac", "fk", "capon"] | None,
        Option(help="The default merges esac and capon."),
    ] = None,
    fmin: Annotated[float | None, Option(metavar="HZ", help="Overrule the band.")] = None,
    fmax: Annotated[float | None, Option(metavar="HZ", help="Overrule the band.")] = None,
    window: Annotated[float | None, Option(metavar="S", help="Window length.")] = None,
    rings: Annotated[
        str | None, Option(metavar="R-R,...", help="In metres: 8.6-10,15.6-19.5.")
    ] = None,
    exclude: Annotated[str | None, Option(metavar="CODE,...", help="Sensors to leave out.")] = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Measure a microtremor array's dispersion curve."""
    from zonation.arrays.settings import ArraySettings
    from zonation.reading.waveforms import expand
    from zonation.study.arrays import ArrayTask, process_array
    from zonation.writing.folder import publishing

    tables: list[Path | None] = list(coords) if coords else [None]
    if len(tables) not in (1, len(files)):
        raise InputError(
            f"{len(tables)} layouts need {len(tables)} folders or quoted globs, in the same order "
            f"as their --coords, and there are {len(files)}."
        )
    groups = [files] if len(tables) == 1 else [[pattern] for pattern in files]
    chosen = given(
        method=method,
        fmin_hz=fmin,
        fmax_hz=fmax,
        window_s=window,
        rings_m=rings and [numbers(ring.replace("-", ","), "--rings") for ring in rings.split(",")],
        exclude=exclude and exclude.split(","),
    )
    layouts = tuple(
        (tuple(expand(group)), table) for group, table in zip(groups, tables, strict=True)
    )
    title = layouts[0][0][0].resolve().parent.name
    outcome = process_array(
        ArrayTask(layouts, settings_from(ArraySettings, settings, "array", chosen), title)
    )
    if outcome.error:
        raise InputError(outcome.error)
    with publishing(out, "array") as draft:
        draft.write(outcome.files)
    found = outcome.summary
    warn([*found["notes"], *draft.notes])
    if as_json:
        print_json({key: value for key, value in found.items() if not key.startswith("hv_")})
        return
    frequency, velocity = found["frequency_hz"], found["velocity_m_s"]
    print(
        f"Rayleigh waves: {velocity[0]:.0f} m/s at {frequency[0]:.3g} Hz to {velocity[-1]:.0f} "
        f"m/s at {frequency[-1]:.3g} Hz"
    )
    print(
        f"Curve and figures: {out}\n"
        f"Next: zonation invert --dispersion {out / 'dispersion.csv'} --out {out}"
    )


def simulate(
    model: Model,
    coords: Annotated[Path, Option(metavar="TABLE", help="station, x and y in metres.")],
    out: Out,
    minutes: Annotated[float, Option(min=1, max=360)] = 30,
    rate: Annotated[float, Option(min=10, max=200, metavar="HZ")] = 100,
    modes: Annotated[int, Option(min=1, max=5, help="Of each wave type.")] = 2,
    seed: Seed = 0,
) -> None:
    """Simulate an array's recordings on a layered model, to plan a survey or test a method."""
    import numpy as np

    from zonation.reading.arrays import read_layout
    from zonation.reading.profiles import read_model
    from zonation.synthetic.files import array_files
    from zonation.synthetic.noise import simulate_array
    from zonation.writing.folder import publishing

    layout = read_layout(coords)
    samples = simulate_array(
        read_model(model), layout.xy, 60 * minutes, rate, np.random.default_rng(seed), modes
    )
    with publishing(out, "simulate") as draft:
        draft.write(array_files(layout.names, samples, 0.0, rate))
    print(f"{len(layout)} simulated recordings: {out}")
