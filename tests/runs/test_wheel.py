import os
import shutil
import subprocess
import sys
import zipfile

FOLDERS = {
    "app": "",
    **{name: f"{name}/" for name in ("optimize", "problems", "results", "simulator")},
}


def test_the_wheel_holds_everything_and_runs_beside_a_users_own_modules(repository, tmp_path):
    source, expected = tmp_path / "source", set()
    for folder, place in FOLDERS.items():
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(repository / folder, source / folder, ignore=ignored)
        files = (path for path in (source / folder).rglob("*") if path.is_file())
        expected |= {
            f"durafront/{place}{path.relative_to(source / folder).as_posix()}" for path in files
        }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(repository / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(tmp_path / "site")

    home = tmp_path / "home"
    (home / "results").mkdir(parents=True)
    for name in ("optimize.py", "simulator.py", "results/__init__.py"):
        (home / name).write_text("raise SystemExit('the user module was imported')")
    script = (
        "import durafront; "
        "run = durafront.find_front('bridge-deck', population=5, generations=2, lives=50); "
        "print(run.engine, durafront.__file__)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=home, env=environment, text=True
    )
    assert printed.startswith(f"events {tmp_path / 'site'}")
