import ast
import re
from base64 import b64encode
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


def notebook(path, *sources):
    """Writes a notebook whose first cell holds its parameters."""
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    cells[0].metadata.tags = ["parameters"]
    nbformat.write(run.tidied(nbformat.v4.new_notebook(cells=cells)), path)
    return path


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty project for the runner to work in."""
    monkeypatch.setenv("BOOK_FIGURES", "")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for name in ("NOTEBOOKS", "GENERATED", "RECEIPTS"):
        monkeypatch.setattr(run, name, tmp_path / getattr(run, name).relative_to(run.ROOT))
    monkeypatch.setattr(run, "ROOT", tmp_path)
    for folder in (run.NOTEBOOKS, run.GENERATED, tmp_path / "bhcore", tmp_path / "bhlab" / "show"):
        folder.mkdir(parents=True)
    return tmp_path


def test_a_rerun_sets_pairs_and_text_with_spaces(project):
    defaults = "center = (61, -160)\nstart = 'noon'\nareas = [(0, 0)]\nlimit = None"
    notebook(run.NOTEBOOKS / "one.ipynb", defaults, "print([center, start, areas, limit])")
    settings = "center=(40.5, -72) start=2020-06-30 14:00 areas=[(1, 2)] limit=3"
    assert run.main(["--into", str(project / "out"), "one", settings]) == 0
    printed = nbformat.read(project / "out" / "one.ipynb", 4).cells[-1].outputs[0].text
    assert printed == "[(40.5, -72), '2020-06-30 14:00', [(1, 2)], 3]\n"


def test_a_pair_takes_any_brackets_and_only_two_numbers(tmp_path):
    path = notebook(tmp_path / "one.ipynb", "center = (61, -160)")
    for text in ("(61,-160)", "[61,-160]", "61,-160"):
        assert run.parameters(path, [f"center={text}"]) == {"center": (61, -160)}
    for text in ("61", "1,2,3", "'a','b'", "(1,"):
        with pytest.raises(ValueError, match=r"a value like \(61, -160\)"):
            run.parameters(path, [f"center={text}"])


def test_only_notebooks_whose_inputs_changed_run_again(project, monkeypatch):
    ran, figure = [], run.GENERATED / "gain.png"

    def execute(source, target, chosen):
        ran.append(source.stem)
        if source.stem == "gain":
            figure.write_bytes(b"pixels")
            drawn = nbformat.read(source, 4)
            shown = {"image/png": b64encode(b"pixels").decode()}
            drawn.cells[0].outputs = [nbformat.v4.new_output("display_data", shown)]
            nbformat.write(drawn, target)

    def changed():
        ran.clear()
        assert run.main(["--changed"]) == 0
        return ran

    monkeypatch.setattr(run, "execute", execute)
    monkeypatch.setattr(run.os, "cpu_count", lambda: 1)
    for name in ("fig03", "gain"):
        notebook(run.NOTEBOOKS / f"{name}.ipynb", "seed = 0")
    assert changed() == ["gain", "fig03"]  # the longer first
    assert changed() == []
    notebook(run.NOTEBOOKS / "fig03.ipynb", "seed = 1")
    assert changed() == ["fig03"]
    figure.unlink()
    assert changed() == ["gain"]
    for name in ("book/model.md", "bhcore/link.nbi"):
        (project / name).write_text("new")
        assert changed() == []
    for name in ("bhcore/link.py", "bhlab/show/a.mplstyle", "book/page.py", "requirements.lock"):
        (project / name).write_text("new")
        assert changed() == ["gain", "fig03"]
    ran.clear()
    assert run.main([]) == 0
    assert ran == ["gain", "fig03"]


def test_a_notebook_that_failed_is_not_current(project):
    path = notebook(run.NOTEBOOKS / "one.ipynb", "beams = 0", "1 / beams")
    assert run.main(["--changed"]) == 1
    assert not run.is_current(path, run.inputs_digest())


def test_the_longest_notebooks_exist():
    assert set(run.LONGEST_FIRST) <= {path.stem for path in NOTEBOOKS}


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
