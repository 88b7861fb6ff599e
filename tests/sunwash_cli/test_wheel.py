import json
import os
import subprocess
import sys
import zipfile

from tests.support.servers import ROOT


def test_the_wheel_runs_the_demo_from_another_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "installed")
    # Without site.py, the checkout's own editable install cannot stand in for what the wheel lacks.
    packages = [str(tmp_path / "installed"), *(path for path in sys.path if path.endswith("site-packages"))]

    def run(*arguments):
        command = [sys.executable, "-S", "-m", "sunwash_cli", *arguments]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(packages)}
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True).stdout

    run("init")
    assert json.loads(run("demo", "-c", "site.toml", "--days", "1", "--json"))["readings"] == 1440
