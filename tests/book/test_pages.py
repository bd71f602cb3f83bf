"""What the pages tell the reader to type, and the names that they cite."""

import json
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest

from bhlab.cli import main

BOOK = Path(__file__).parents[2] / "book"
PAGES = {path.stem: path.read_text() for path in [*BOOK.glob("*.md"), BOOK.parent / "README.md"]}
TEXT = "\n".join(PAGES.values())


@pytest.fixture
def with_the_pages_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, body in re.findall(r"^:name: (\S+\.\w+)\n\n(.*?)```", TEXT, re.M | re.S):
        Path(name).write_text(body)
    for offered in re.findall(r"\{download\}`\S+ <(\S+\.toml)>`", TEXT):
        shutil.copy(BOOK / offered, tmp_path)


@pytest.mark.parametrize("command", sorted(set(re.findall(r"^\$ bhcore (.*)", TEXT, re.M))))
def test_commands(with_the_pages_files, capsys, command):
    words = shlex.split(command)
    try:
        status = main(words)
    except SystemExit as stop:  # --help
        status = stop.code
    assert status == 0
    assert capsys.readouterr().out
    for flag in {"-o", "--report"} & set(words):
        assert Path(words[words.index(flag) + 1]).stat().st_size


@pytest.mark.parametrize("page", ["own_terminals", "README"])
def test_python(with_the_pages_files, capsys, page):
    (code,) = re.findall(r"```python\n(.*?)```", PAGES[page], re.S)
    exec(code, {})
    assert "mean delay" in capsys.readouterr().out


def test_the_manual_finds_the_installed_scenario():
    (code,) = re.findall(r"```python\n(.*?)```", PAGES["sky"], re.S)
    exec(code, names := {})
    assert names["scenario"].height_km == 600


@pytest.mark.parametrize("command", ["plan", "compare", "track"])
def test_every_json_key_is_documented(with_the_pages_files, capsys, command):
    assert main([command, "log.csv", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    inner = printed.get("cells") or printed.get("systems") or [{}]
    documented = PAGES["formats"] + (BOOK.parent / "notebooks" / "studies.ipynb").read_text()
    assert not [key for key in [*printed, *inner[0]] if f"`{key}`" not in documented]


def test_the_table_of_equations_names_real_code():
    table = PAGES["code"].split("## ")[1]
    names = re.findall(r"`(\w+\.[\w.]+)`", table)
    assert len(names) > 20
    for name in names:
        pkgutil.resolve_name(f"bhcore.{name}")


def quoted(notebook, name):
    cells = json.loads((BOOK.parent / "notebooks" / f"{notebook}.ipynb").read_text())["cells"]
    for output in (each for cell in cells for each in cell.get("outputs", [])):
        if output.get("metadata", {}).get("scrapbook", {}).get("name") == name:
            (text,) = output["data"].values()
            return "".join(text).strip("'")
    raise KeyError(name)


@pytest.mark.parametrize(
    ("words", "notebook", "names"),
    [
        ("At {} Gbps its method cuts its grid's delay by {}%", "fig10_delay", "load variable_cut"),
        ("and the best grid's by {}%", "gain", "fair_cut"),
        ("At {} Gbps of on-off traffic its method waits {} ms", "bursts", "load variable_ms"),
        ("and its grid {} ms", "bursts", "grid_ms"),
        ("cuts the two grids' delays by {}% and {}%", "bursts", "hotspot_cut hotspot_fair_cut"),
        ("it waits {} ms and its grid {} ms", "real_system", "harbour_variable_ms harbour_grid_ms"),
        ("cut the best grid's steady delay by {}%", "beyond_least_delay", "fair_cut"),
        ("a further {}% under steady traffic and {}% under", "steering", "steady_cut burst_cut"),
        ("as means of {} layouts", "steering", "layouts"),
    ],
)
def test_the_readme_repeats_the_notebooks_figures(words, notebook, names):
    means = [round(float(quoted(notebook, name).split()[0])) for name in names.split()]
    assert words.format(*means) in " ".join(PAGES["README"].split())


@pytest.mark.parametrize("page", ["README", "index", "conclusion"])
def test_steerings_worst_case_is_the_tables(page):
    worst = re.search(r"worst case is (\S+%)", (BOOK / "generated" / "crowds.md").read_text())[1]
    assert f"worst case against `least-delay` is {worst}" in " ".join(PAGES[page].split())


def test_the_verdicts_are_counted_rightly():
    keys = re.findall(r"/(\w+)\.ipynb::(\w*verdict):s`", PAGES["verdicts"])
    words = [quoted(*key) for key in keys]
    counts = map(words.count, ["reproduced", "partly", "not reproduced"])
    sentence = "{} claims, {} are reproduced, {} partly and {} not.".format(len(words), *counts)
    assert sentence in PAGES["verdicts"]


def test_the_verdicts_name_real_tests():
    defined = "".join(path.read_text() for path in BOOK.parent.glob("tests/**/test_*.py"))
    names = re.findall(r"`(test_\w+)`", PAGES["verdicts"])
    assert names
    assert not [name for name in names if f"def {name}(" not in defined]
