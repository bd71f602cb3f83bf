import ast
import re
from pathlib import Path

import nbformat
import pytest

from book import run

NOTEBOOKS = sorted(run.NOTEBOOKS.glob("*.ipynb"))


def snr_db(path):
    """The fifth column of Fig. 4's first row."""
    return float(re.findall(r"<td>(.*?)</td>", path.read_text())[4])


def test_a_rerun_writes_only_to_its_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BOOK_FIGURES", "")  # so that the runner's setting is undone afterwards
    source = run.find("fig04")
    figure = source.parents[1] / "book" / "generated" / "fig04_beam.png"
    before = source.read_bytes(), figure.read_bytes()
    assert run.main(["--into", str(tmp_path), "fig04", "beams=5"]) == 0
    assert (source.read_bytes(), figure.read_bytes()) == before
    assert sorted(path.name for path in tmp_path.iterdir()) == [source.name, figure.name]
    # Half the beams is 3.01 dB more for each.
    assert snr_db(tmp_path / source.name) - snr_db(source) == pytest.approx(3.01, abs=0.011)


def test_a_failed_cell_fails_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BOOK_FIGURES", "")
    assert run.main(["--into", str(tmp_path), "fig04", "beams=0"]) == 1
    assert "beams" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fig10", "beems=8"], "'beams'"),
        (["fig10", "beams=eight"], "a value like 10"),
        (["fig10", "loads_gbps=2"], "a value like ["),
        (["fig", "beams=8"], "unknown notebook"),
        (["beams=8"], "name one notebook"),
    ],
)
def test_bad_settings_are_refused(tmp_path, capsys, words, message):
    assert run.main(["--into", str(tmp_path / "out"), *words]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_books_own_folder_is_refused():
    assert run.main(["--into", str(run.NOTEBOOKS), "fig04", "beams=5"]) == 2


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_cell_has_run_and_every_parameter_is_read(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    code = "\n".join(c.source for c in cells if "parameters" not in c.metadata.get("tags", []))
    names = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    read = {node.id for node in names if isinstance(node.ctx, ast.Load)}
    assert set(run.defaults(path)) <= read
    assert str(Path.home()) + "/" not in path.read_text()
