"""The released package, unpacked from git, to be measured beside this one."""

import io
import subprocess
import tarfile
from pathlib import Path

RELEASE = "085027d"
ROOT = Path(__file__).parent.parent


def unpack_release(folder: Path, commit: str = RELEASE) -> Path:
    """Returns the package's own folder."""
    archive = subprocess.check_output(["git", "archive", commit, "vrpjax"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "vrpjax"
