"""From the flags that the commands share to terminals and a scenario."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from bhcore.catalog import TIME_LIMIT_S
from bhcore.cli.output import notice
from bhcore.files.moments import NoTimesError
from bhcore.files.scenario import read_scenario
from bhcore.files.terminals import read_terminals
from bhcore.files.times import parse_time, show_time
from bhcore.files.tle import read_tle
from bhcore.layouts import random_terminals
from bhcore.scenario import Scenario
from bhcore.sky.rain import in_rain
from bhcore.study.progress import progress_bar
from bhcore.terminals import Terminals
from bhcore.tracking.reports import Reports


def load(args: Namespace) -> tuple[Terminals, Scenario]:
    """The terminals, and the scenario under their sky."""
    scenario = base_scenario(args)
    terminals = _read(args, scenario) if args.file is not None else _generated(args)
    announce(terminals)
    return terminals, under_sky(args, scenario, terminals.center_deg)


def base_scenario(args: Namespace) -> Scenario:
    """Table 1 as the user changed it."""
    return read_scenario(args.scenario, [*args.set, *([f"link={args.link}"] if args.link else [])])


def time_limit_s(args: Namespace) -> float:
    """The limit on each search."""
    return TIME_LIMIT_S if args.time_limit is None else float(args.time_limit)


def input_paths(args: Namespace) -> list[str]:
    """The files that are read, and so must never be written."""
    return [path for path in (args.file, args.scenario, args.tle) if path]


def reading_options(args: Namespace, scenario: Scenario) -> dict[str, Any]:
    """The reader's arguments."""
    same = {key: vars(args)[key] for key in ("radius_km", "rate_unit", "date_order", "encoding")}
    return same | {
        "center_deg": args.center,
        "load_bps": None if args.load_gbps is None else args.load_gbps * 1e9,
        "columns": dict(args.column),
        "sheet": args.sheet,
        "scenario": scenario,
    }


def announce(read: Terminals | Reports) -> None:
    """Say what the reader assumed and left out."""
    for note in read.notes:
        notice(note)
    if read.left_out:
        notice("Left out: " + "; ".join(f"{n:,} {why}" for why, n in read.left_out.items()) + ".")


def under_sky(
    args: Namespace, scenario: Scenario, center_deg: tuple[float, float] | None
) -> Scenario:
    """The scenario with the satellite of `--tle` and the rain of `--availability`."""
    if args.tle is None and args.availability is None:
        return scenario
    if center_deg is None:
        raise ValueError(
            "--tle and --availability need a place on the earth: give a file with latitudes and "
            "longitudes, or no file and --center LAT,LON."
        )
    if args.tle is not None:
        satellites = read_tle(args.tle)
        newest_s = round(float(satellites.epochs_s.max()))
        time_s = newest_s if args.at is None else parse_time(args.at, args.date_order)
        view = satellites.serving(center_deg, time_s, scenario)
        scenario = view.applied_to(scenario)
        notice(
            f"At {show_time(time_s)}{' (the newest epoch; see --at)' * (args.at is None)}, "
            f"{view.name} serves from {view.elevation_deg:.1f}° of elevation and "
            f"{view.range_km:,.0f} km."
        )
    if args.availability is not None:
        clear_db, scenario = (
            scenario.extra_loss_db,
            in_rain(scenario, center_deg, args.availability),
        )
        rain_db = scenario.extra_loss_db - clear_db
        notice(f"Rain takes up to {rain_db:.1f} dB for {args.availability:g}% of the year.")
    return scenario


def _read(args: Namespace, scenario: Scenario) -> Terminals:
    with progress_bar("Reading") as report:
        options: dict[str, Any] = {**reading_options(args, scenario), "progress": report}
        try:
            return read_terminals(args.file, at=args.at, **options)
        except NoTimesError:
            if args.tle is None:
                raise
            return read_terminals(args.file, **options)  # --at is for the satellites alone


def _generated(args: Namespace) -> Terminals:
    if args.at is not None and args.tle is None:
        raise ValueError("--at needs a FILE of timed reports, or --tle.")
    drawn = random_terminals(seed=args.seed)
    inside = np.hypot(*drawn.xy_km.T) <= (np.inf if args.radius_km is None else args.radius_km)
    terminals = Terminals(drawn.xy_km[inside], drawn.rate_bps[inside], center_deg=args.center)
    if args.load_gbps is not None:
        terminals = terminals.with_load(args.load_gbps * 1e9)
    beyond = len(drawn) - len(terminals)
    return replace(
        terminals,
        left_out={f"beyond {args.radius_km:g} km of the centre": beyond} if beyond else {},
        notes=["With no FILE, the terminals are random ones over the paper's area."],
    )
