"""A file of any kind, cut or scrambled, gives a result or an error in our own words."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import tarfile
import traceback
import zipfile
from datetime import datetime

import pandas as pd
import pytest

from bhlab.files.opening import zstd
from bhlab.files.terminals import read_reports, read_terminals

TRIALS = 60
FRAME = pd.DataFrame(
    {
        "name": ["Ærø", "Gull", "Ærø"],
        "time": ["26/04/2026 10:00", "26/04/2026 10:01", "26/04/2026 10:02"],
        "lat": [55.3, 55.9, 55.4],
        "lon": [11.0, 12.6, 11.1],
        "rate_mbps": [1.25, 2, 3],
    }
)
CSV = FRAME.to_csv(index=False).encode()


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def as_zip(buffer, members=(("a", CSV),)):
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members:
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def as_tar(buffer):
    member = tarfile.TarInfo("a")
    member.size = len(CSV)
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(member, io.BytesIO(CSV))


def as_workbook(buffer):
    """With no date of writing, so that the bytes are the same in every run."""
    book = zipfile.ZipFile(io.BytesIO(written(FRAME.to_excel)))
    as_zip(buffer, [(name, book.read(name)) for name in book.namelist() if "docProps" not in name])


def geojson():
    point = {"type": "Point", "coordinates": [500_000, 6_100_000]}
    feature = {"type": "Feature", "mmsi": 7, "geometry": point, "properties": {"t": 1}}
    return json.dumps({"crs": {"properties": {"name": "EPSG:32632"}}, "features": [feature] * 2})


FILES = {
    "csv": CSV,
    "utf-16": FRAME.to_csv(sep=";", decimal=",").encode("utf-16"),
    "wkt": b'id,t,geometry\na,1,POINT (11 55)\nb,2,"55.5, 11.5"\n',
    "gzip": gzip.compress(CSV, mtime=0),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zstd": zstd.compress(CSV),
    "zip": written(as_zip),
    "tar": written(as_tar)[:1536],
    "xlsx": written(as_workbook),
    "parquet": written(FRAME.assign(time=datetime(2026, 4, 26)).to_parquet),
    "json": FRAME.to_json(orient="table").encode(),
    "json rows": FRAME.to_json(orient="split").encode(),
    "json lines": FRAME.to_json(orient="records", lines=True).encode(),
    "geojson": geojson().encode(),
    "tsplib": b"EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 5\n2 15 7\nEOF\n",
}


def spoilt(content, rng):
    start = rng.randrange(len(content))
    end = start + rng.choice([1, 1, 4, 30])
    middle = rng.choice(
        [b"", rng.randbytes(end - start), bytes(rng.choices(content, k=end - start))]
    )
    return content[:start] if rng.random() < 0.2 else content[:start] + middle + content[end:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FILES)
def test_spoilt_files(save, kind):
    assert len(read_terminals(save(FILES[kind])))
    rng = random.Random(kind)
    for _ in range(TRIALS):
        path = save(spoilt(FILES[kind], rng))
        try:
            assert len(rng.choice([read_terminals, read_reports])(path))
        except ValueError as error:
            assert str(error).startswith(f"{path}: ")
            if type(cause := error.__context__) is ValueError:  # not a library's, passed on
                frame = traceback.extract_tb(cause.__traceback__)[-1]
                assert re.search(r"bh(core|lab)", frame.filename), error
                assert frame.line.startswith("raise"), error
