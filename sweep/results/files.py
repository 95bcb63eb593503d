"""Writing a file for the user: all of it or nothing, and with a clear word on what is lacking."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from estimators import InputError


def writable(path: str | PathLike[str]) -> Path:
    """Checked before the work, which may be long."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{file} is a folder. Give the name of a file.")
    if not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent} to write {file.name} in.")
    return file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Where to write, so that a failure leaves neither half a file nor a spoilt earlier one."""
    if path.exists() and not path.is_file():  # a pipe or a device
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{os.getpid()}.partial{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    except PermissionError:
        raise PermissionError(f"{path} cannot be written. Is it open in another program?") from None
    finally:
        draft.unlink(missing_ok=True)


def library(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs an extra: pip install 'lifesweep[{extra}]'") from None
