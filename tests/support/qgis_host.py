"""Drive a real QGIS, which has its own Python, from the tests.

COPE_GEO_QGIS_PREFIX is put before each command, to reach another QGIS, as in a chroot.
"""

import json
import os
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

from support.environment import QUICK

ROOT = Path(__file__).resolve().parents[2]
PREFIX = shlex.split(os.environ.get("COPE_GEO_QGIS_PREFIX", ""))
PYTHON = os.environ.get("COPE_GEO_QGIS_PYTHON", "/usr/bin/python3")


def _environment(folder):
    kept = {key: value for key, value in os.environ.items() if key.startswith("OPENBLAS")}
    return (
        kept
        | QUICK
        | {
            "PATH": "/usr/bin:/bin:/usr/sbin",
            "HOME": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "TMPDIR": str(folder),
            "LANG": "C.UTF-8",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "PYTHONPATH": str(folder / "absent"),
        }
    )


def why_no_qgis():
    probe = [*PREFIX, PYTHON, "-c", "import importlib.util as u; exit(not u.find_spec('qgis'))"]
    found = os.path.exists(PYTHON) and subprocess.run(probe, capture_output=True).returncode == 0
    return None if found else "QGIS is not installed (on Debian: apt-get install qgis python3-qgis)"


class Qgis:
    ABSENT = (
        "contourpy",
        "matplotlib",
        "rasterio",
        "xarray",
        "geopandas",
        "shapely",
        "pandas",
        "scipy",
        "cftime",
        "netCDF4",
        "cope_geo",
    )

    def __init__(self, folder, also_absent=()):
        self.folder, self.zip = folder, folder / "plugin.zip"
        self.plugins = folder / "profiles/default/python/plugins"
        subprocess.run([sys.executable, ROOT / "qgis_plugin/package.py", self.zip], check=True)
        with zipfile.ZipFile(self.zip) as archive:
            archive.extractall(self.plugins)
        (folder / "absent").mkdir()
        for name in (*self.ABSENT, *also_absent):
            (folder / "absent" / f"{name}.py").write_text(
                f"raise ModuleNotFoundError('No module named {name}', name='{name}')"
            )

    def __enter__(self):
        self._log = open(self.folder / "log.txt", "w")
        command = [*PREFIX, PYTHON, ROOT / "tests/support/inside_qgis.py", self.plugins]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env=_environment(self.folder),
        )
        return self

    def __exit__(self, *_):
        self._process.communicate(timeout=60)
        self._log.close()

    def call(self, function, *arguments):
        """Call a function of `inside_qgis.py`."""
        print(json.dumps([function, arguments], default=str), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, f"QGIS ended:\n{(self.folder / 'log.txt').read_text()}"
        succeeded, answer = json.loads(line)
        assert succeeded, answer
        return answer

    def process(self, *words):
        """Run qgis_process, whose wrapper script is broken on Debian 12."""
        script = 'exec "$(command -v qgis_process.bin || command -v qgis_process)" "$@"'
        command = [*PREFIX, "sh", "-c", script, "sh", *map(str, words)]
        return subprocess.run(
            command, capture_output=True, text=True, env=_environment(self.folder), timeout=300
        )
