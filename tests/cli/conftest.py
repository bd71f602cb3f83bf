import json

import pytest

from bhlab.cli import main

FIJI = "id,lat,lon\n[bold]a,-17,179.9\n00123,-17.1,-179.9\n=1+1,-18,178\nfar,10,170\n"


@pytest.fixture
def bhcore(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fiji.csv").write_text(FIJI)

    def run(line, *paths, status=0):
        try:
            code = main([*line.split(), *map(str, paths)])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return (json.loads(out) if "--json" in line and not status else out), err

    return run
