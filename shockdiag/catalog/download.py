"""Finding a catalog file: on this computer if possible, and otherwise by a checked download."""

import os
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from shockdiag.catalog.entries import File
from shockdiag.errors import ShockdiagError
from shockdiag.files import sha256
from shockdiag.series.reading.grid import MAX_FILE_BYTES

DATA_VARIABLE = "SHOCKDIAG_DATA_DIR"
CACHE_VARIABLE = "SHOCKDIAG_CACHE_DIR"
SILENCE_SECONDS = 15.0
TOTAL_SECONDS = 300.0


def locate(file: File) -> Path:
    """Return the path of a verified copy of the file."""
    if file.statsmodels:
        # Its bytes may change with a release of statsmodels, so the hash is only recorded.
        spec = find_spec("statsmodels")
        assert spec is not None
        return Path(str(spec.origin)).parent / "datasets" / file.statsmodels / file.name
    for folder in filter(None, (os.environ.get(DATA_VARIABLE), file.folder)):
        if (path := Path(folder).expanduser() / file.name).is_file():
            if (found := sha256(path)) != file.sha256:
                raise ShockdiagError(
                    f"{path} is not the catalog's version: its sha256 is {found}. Replace it, or "
                    "read it as a file of your own."
                )
            return path
    if not file.url:
        raise ShockdiagError(
            f"{file.name} has no address to download. Put it beside its catalog, or in "
            f"{DATA_VARIABLE}."
        )
    return _download(file)


class _Watch:
    """Stands in for pooch's progress bar, to stop a download that trickles or never ends."""

    def __init__(self) -> None:
        self.total = self._received = 0
        self._deadline = time.monotonic() + TOTAL_SECONDS

    def update(self, size: int) -> None:
        self._received += size
        if time.monotonic() > self._deadline or self._received > MAX_FILE_BYTES:
            raise OSError("the download did not end")

    def reset(self) -> None:
        self._received = 0

    def close(self) -> None:
        """Do nothing: there is no bar to close."""


def _download(file: File) -> Path:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    cache = Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("shockdiag")).expanduser()
    watch: Any = _Watch()
    downloader = pooch.HTTPDownloader(progressbar=watch, timeout=SILENCE_SECONDS)
    try:
        return Path(
            pooch.retrieve(
                file.url,
                f"sha256:{file.sha256}",
                file.name,
                cache / file.sha256[:12],
                downloader=downloader,
            )
        )
    except ValueError:
        problem = "what came is not the pinned file, and may be a web page"
    except OSError as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        problem = f"the server answered {status}" if status else type(error).__name__
    raise ShockdiagError(
        f"Could not download {file.name} ({problem}). Get it from {file.url} by hand, save it "
        f"under that name in a folder, and set {DATA_VARIABLE} to the folder."
    )
