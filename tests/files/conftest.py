import pytest

from bhlab.files.terminals import read_terminals
from bhlab.sky.earth import to_degrees


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="sample.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Reads terminals from text or bytes."""
    return lambda content, **options: read_terminals(save(content), **options)


@pytest.fixture
def refusal(read):
    """The message with which text or bytes are refused. It must name the file."""

    def refusal(content, **options):
        with pytest.raises(ValueError, match=r"sample\.csv: ") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def places():
    """Each terminal's latitude and longitude, by id."""

    def places(terminals):
        lat_deg, lon_deg = to_degrees(terminals.xy_km, terminals.center_deg)
        pairs = zip(lat_deg.round(6).tolist(), lon_deg.round(6).tolist(), strict=True)
        return dict(zip(terminals.ids, pairs, strict=True))

    return places
