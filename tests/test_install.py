"""The package as a user gets it: in a clean environment, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.install


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_compares_from_a_read_only_folder(root, tmp_path, source):
    env, home = tmp_path / "env", tmp_path / "home"
    home.mkdir()
    if source == "wheel":
        run("uv", "build", "--wheel", "--out-dir", tmp_path, root)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{root.as_uri()}"
    run("uv", "venv", "--python", sys.executable, env)
    # The wheel takes the newest packages that it allows, as it would for a user.
    pins = ["-c", root / "requirements.lock"] if source == "git" else []
    run("uv", "pip", "install", "--link-mode=copy", "--python", env, *pins, package, cwd=home)
    installed = run("uv", "pip", "freeze", "--python", env)
    assert not [name for name in ("jupyter", "sphinx", "itur", "dask") if name in installed]

    (folder,) = env.glob("lib/*/site-packages/bhcore")
    for each in [folder, *filter(lambda path: path.is_dir(), folder.rglob("*"))]:
        # Root writes whatever the mode, but a file in the cache folder's place stops anyone.
        shutil.rmtree(each / "__pycache__", ignore_errors=True)
        (each / "__pycache__").touch()
        each.chmod(0o555)
    before = set(folder.rglob("*"))

    (home / "sites.csv").write_text("id,lat,lon\na,60,10\nb,60.2,10.1\nc,62,12\n")
    command = [env / "bin" / "bhcore", "compare", "sites.csv", "--json", "--report", "r.html"]
    printed = run(*command, cwd=home, env={"HOME": str(home), "PATH": os.defpath})
    systems = json.loads(printed)["systems"]
    assert [system["stable"] for system in systems] == [True] * 5
    assert "<img" in (home / "r.html").read_text()
    assert set(folder.rglob("*")) == before
