"""Figures for the reader, as (label, value) rows."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import alone

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "49161dd"
HEADER = (
    "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,"
    "Length,Width,Draft,Cargo,TransceiverClass\n"
)


def write_log(path, reports, ships=5000):
    """A day of made-up reports, with the columns of MarineCadastre's daily files."""
    rng = np.random.default_rng(0)
    ship = rng.integers(ships, size=reports)
    times = np.datetime64("2024-03-14", "s") + np.sort(rng.integers(86_400, size=reports))
    places = rng.uniform((27, -92), (31, -88), (ships, 2))[ship] + rng.normal(0, 0.01, (reports, 2))
    with open(path, "w") as file:
        file.write(HEADER)
        file.writelines(
            f"{367_000_000 + n},{time},{lat:.5f},{lon:.5f},{n % 200 / 10},{n % 360}.0,511,"
            f"VESSEL {n},IMO{9_000_000 + n},WD{n},31,0,17,7,3.2,31,A\n"
            for n, time, (lat, lon) in zip(ship.tolist(), times, places.tolist(), strict=True)
        )


def large_log(reports=2_000_000, rounds=3):
    """From an AIS log to checked terminals, against release 0.1.0 and pandas only loading it."""
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder) / "log.csv", reports)
        label = f"reading {reports:,} reports ({path.stat().st_size / 1e6:.0f} MB)"
        readers = {"ours": (_bhcore, ROOT), "pandas.read_csv": (_pandas,)}
        if _export(FIRST_RELEASE, folder):
            readers["release 0.1.0"] = (_bhcore, folder)
        runs = [[alone(*reader, path) for reader in readers.values()] for _ in range(rounds)]
    ours, *others = np.min(runs, axis=0)  # a busy machine only adds time
    named = zip(list(readers)[1:], others, strict=True)
    return [_row(label, name, ours, theirs) for name, theirs in named]


def write_packets(path, packets, terminals=200, duration_s=100):
    """A made-up capture, with a row for each packet."""
    rng = np.random.default_rng(0)
    times_s = np.sort(rng.uniform(0, duration_s, packets))
    columns = times_s, rng.integers(terminals, size=packets), rng.integers(60, 1501, packets)
    with open(path, "w") as file:
        file.write("time_s,id,bytes\n")
        for piece in zip(*(np.array_split(column, 100) for column in columns), strict=True):
            rows = zip(*(column.tolist() for column in piece), strict=True)
            file.writelines(f"{time_s:.6f},site-{n},{size}\n" for time_s, n, size in rows)


def large_capture(packets=10_000_000, rounds=2):
    """From a row a packet to the bits of each slot, against pandas only loading the rows."""
    with tempfile.TemporaryDirectory() as folder:
        write_packets(path := Path(folder) / "packets.csv", packets)
        label = f"reading {packets:,} packets ({path.stat().st_size / 1e6:.0f} MB)"
        runs = [[alone(reader, path) for reader in (_trace, _pandas)] for _ in range(rounds)]
    ours, theirs = np.min(runs, axis=0)
    return [_row(label, "pandas.read_csv", ours, theirs)]


def _row(label, name, ours, theirs):
    (ours_s, ours_mb), (cpu_s, peak_mb) = ours, theirs
    return (
        f"{label}, against {name}",
        f"{ours_s / cpu_s:.2f}x the CPU time ({ours_s:.1f} s against {cpu_s:.1f}), "
        f"{ours_mb / peak_mb:.2f}x the memory ({ours_mb:.0f} MB against {peak_mb:.0f})",
    )


def _export(commit, folder):
    """Copies out that commit's package, if git and the history are at hand."""
    archive = Path(folder) / "old.zip"
    words = ["git", "-C", ROOT, "archive", "-o", archive, commit, "bhcore"]
    if found := shutil.which("git") and not subprocess.run(words).returncode:
        shutil.unpack_archive(archive, folder)
    return found


# Each runs in a new process and imports its own library, so that no peak holds another's.
def _bhcore(checkout, path):
    for name in [name for name in sys.modules if name.partition(".")[0] in ("bhcore", "bhlab")]:
        del sys.modules[name]
    sys.path.insert(0, str(checkout))
    from bhcore.files import terminals  # the path that every release has

    assert Path(terminals.__file__).is_relative_to(checkout)
    return _cpu_s(terminals.read_terminals, path)


def _trace(path):
    from bhlab.files.trace import read_trace

    return _cpu_s(lambda path: read_trace(path, [f"site-{n}" for n in range(200)]), path)


def _pandas(path):
    from pandas import read_csv

    return _cpu_s(read_csv, path)


def _cpu_s(read, path):
    began_s = time.process_time()
    read(path)
    return time.process_time() - began_s
