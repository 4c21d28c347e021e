"""The project as a user installs it, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("grid", "agents", "world", "experiments")
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    found = (path for layer in LAYERS for path in (folder / layer).rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


def as_wheel(source):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
        call(*git, *arguments)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [as_wheel, as_git_url])
def test_it_installs_whole_and_runs_beside_a_stray_agents_file(packed, tmp_path):
    source, site, elsewhere = (tmp_path / name for name in ("source", "site", "elsewhere"))
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    call(*PIP, "install", *OFFLINE, "--target", site, packed(source))
    assert files_in(site / "parkwatt") == files_in(source)

    elsewhere.mkdir()
    for stray in LAYERS:
        (elsewhere / f"{stray}.py").write_text("raise SystemExit('the wrong module')")
    where = {"cwd": elsewhere, "env": {**os.environ, "PYTHONPATH": f"{site}{os.pathsep}."}}
    home = call(sys.executable, "-c", "import parkwatt.world as w; print(w.__file__)", **where)
    assert Path(home.strip()).is_relative_to(site)
    printed = call(sys.executable, site / "bin" / "parkwatt", "run", "jozi", "--json", **where)
    assert json.loads(printed)["sessions"]["served"] == 100
