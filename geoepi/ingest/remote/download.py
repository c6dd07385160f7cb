"""Download one file, whole or not at all."""

import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import requests

from geoepi.errors import GeoepiError
from geoepi.locks import patiently
from geoepi.progress import report

# To connect, and then between one piece of the answer and the next.
TIMEOUT_S = 30.0
PAUSES_S = (1.0, 4.0, 10.0)
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)


class AbsentError(GeoepiError):
    """The service has no such file."""


def download(url: str, target: Path, check: Callable[[Path], object], if_absent: str) -> None:
    """Put a file at `target` once `check` has read it. `if_absent` explains a 404."""
    # Not tempfile, which on Windows tries for ever where it may not write.
    partial = target.with_name(f".partial-{os.urandom(4).hex()}") / target.name
    try:
        partial.parent.mkdir(parents=True)
    except OSError as error:
        raise GeoepiError(
            f"Cannot save in {target.parent}: {error.strerror}. Set GEOEPI_CACHE to another folder."
        ) from None
    try:
        _save_with_retries(url, partial, if_absent)
        try:
            check(partial)
        except AbsentError:
            raise
        except GeoepiError as error:
            raise GeoepiError(
                f"{url} did not send a usable file, so nothing was kept. If your network has a "
                f"sign-in page, sign in and try again. The fault was: {error}"
            ) from None
        try:
            patiently(lambda: partial.replace(target))
        except PermissionError:
            raise GeoepiError(f"{target} is open in another program. Close it there.") from None
    finally:
        shutil.rmtree(partial.parent, ignore_errors=True)


def _save_with_retries(url: str, file: Path, if_absent: str) -> None:
    for pause in (0, *PAUSES_S):
        time.sleep(pause)
        try:
            return _save(url, file)
        except requests.HTTPError as error:
            status = error.response.status_code
            cause = f"the server answered {status}"
            if status == 404:
                raise AbsentError(f"There is no file at {url}. {if_absent}") from None
            if status not in _WORTH_RETRYING:
                break
        except requests.exceptions.SSLError:
            cause = "its certificate is not trusted (REQUESTS_CA_BUNDLE names your own authority)"
            break
        except requests.Timeout:
            cause = f"the server was silent for {TIMEOUT_S:g} s"
        except ValueError:
            cause = "it is not a web address"
            break
        except requests.RequestException:
            cause = "the connection failed or broke off"
    raise GeoepiError(
        f"Could not download {url}: {cause}. Check your connection and any proxy (HTTPS_PROXY) "
        "and try again, or save the file with a browser and name it in the scenario."
    )


def _save(url: str, file: Path) -> None:
    headers = {"User-Agent": "geoepi"}
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
        response.raise_for_status()
        length = response.headers.get("Content-Length", "")
        with file.open("wb") as saved:
            for piece in response.iter_content(2**18):
                saved.write(piece)
                done = response.raw.tell()
                report(file.name, done, int(length) if length.isdigit() else done + 1)
            report(file.name, saved.tell(), saved.tell())
