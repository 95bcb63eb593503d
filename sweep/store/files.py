"""The bytes of a store, in a local folder or behind an fsspec URL."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from estimators import InputError
from sweep.errors import StoreError
from sweep.store.disk import PARTIAL, READ_SECONDS, patiently, remove, replace_files

INNER_LOCK = ".lifesweep.lock"
"""The lock of a store that is a whole bucket."""
Location = str | os.PathLike[str]

_LITTER = re.compile(
    r"\.DS_Store|\._.*|Icon\r|Thumbs\.db|desktop\.ini|\.directory|\.(git)?keep", re.IGNORECASE
)
"""What file managers leave in a folder that they show, and what keeps an empty one."""


class _Guarded:
    def __init__(self) -> None:
        self.before_writing: Callable[[], None] = _nothing

    def __getstate__(self) -> dict[str, Any]:
        """A copy is for reading, and does not take the lock along."""
        return vars(self) | {"before_writing": _nothing}


def _nothing() -> None:
    pass


class Folder(_Guarded):
    """A local store. A write is atomic, and on the disk when it returns."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.absolute()
        self.name = str(path)
        self.address = self.name

    def read(self, key: str) -> bytes | None:
        with reported("read", self.name):
            try:
                return patiently((self.path / key).read_bytes, READ_SECONDS)
            except (FileNotFoundError, NotADirectoryError):
                return None

    def write(self, *steps: Mapping[str, bytes]) -> None:
        """No file of a step can be read before those of the earlier steps are on the disk."""
        self.before_writing()
        with reported("write to", self.name):
            replace_files(self.path, steps, self.before_writing)

    def delete(self, key: str) -> None:
        self.before_writing()
        with reported("write to", self.name):
            remove(self.path / key)

    def keys(self, folder: str) -> list[str]:
        with reported("read", self.name):
            try:
                with os.scandir(self.path / folder) as entries:
                    return [f"{folder}/{entry.name}" for entry in entries if not _is_litter(entry.name)]
            except (FileNotFoundError, NotADirectoryError):
                return []

    def is_vacant(self) -> bool:
        """Whether a store can be made here without touching anything of anyone else's."""
        if not self.path.is_dir():
            return not self.path.exists()
        return all(
            path.name == "zarr.json" + PARTIAL or _is_litter(path.name) for path in self.path.iterdir()
        )

    def remove_leftovers(self) -> None:
        """Remove the unfinished writes of a killed run."""
        for path in list(self.path.rglob("*" + PARTIAL)):
            patiently(partial(path.unlink, missing_ok=True))

    def size(self) -> int:
        total = 0
        for path in self.path.rglob("*"):
            with suppress(FileNotFoundError):  # renamed by a run in progress
                total += path.stat().st_size if path.is_file() else 0
        return total


class Bucket(_Guarded):
    """A store behind an fsspec URL, where an object is written whole or not at all."""

    def __init__(self, url: str) -> None:
        import fsspec

        super().__init__()
        parts = urlsplit(url)
        self.address = url.rstrip("/")
        # A password or token in the URL must not reach a message.
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        try:
            self.system, self.root = fsspec.url_to_fs(self.address, use_listings_cache=False)
        except ImportError as error:
            mend = "Install lifesweep with its 's3' extra." if parts.scheme == "s3" else str(error)
            raise InputError(f"{self.name}: {parts.scheme}:// needs another package. {mend}") from None
        except ValueError:
            raise InputError(
                f"{self.name}: '{parts.scheme}://' is not a kind of URL that fsspec knows."
            ) from None

    def read(self, key: str) -> bytes | None:
        with reported("read", self.name, Exception):
            try:
                return self.system.cat_file(f"{self.root}/{key}")
            except FileNotFoundError:
                return None

    def write(self, *steps: Mapping[str, bytes]) -> None:
        for contents in steps:
            self._put(contents)

    def _put(self, contents: Mapping[str, bytes]) -> None:
        self.before_writing()
        objects = {f"{self.root}/{key}": content for key, content in contents.items()}
        with reported("write to", self.name, Exception):
            if not self.system.async_impl:  # file systems with real folders
                for folder in {path.rpartition("/")[0] for path in objects}:
                    self.system.makedirs(folder, exist_ok=True)
            if objects:
                self.system.pipe(objects)

    def delete(self, key: str) -> None:
        self.before_writing()
        with reported("write to", self.name, Exception), suppress(FileNotFoundError):
            self.system.rm_file(f"{self.root}/{key}")

    def keys(self, folder: str) -> list[str]:
        with reported("read", self.name, Exception):
            paths = self.system.find(f"{self.root}/{folder}")
        return [f"{folder}/{name}" for path in paths if (name := path.rpartition("/")[2])]

    def is_vacant(self) -> bool:
        with reported("read", self.name, Exception):
            try:
                entries = self.system.ls(self.root, detail=True)
            except FileNotFoundError:
                return True
        # A console marks an empty folder with an object whose name is the folder's and a slash.
        marker = self.root.strip("/") + "/"
        names = [entry["name"].lstrip("/") + "/" * (entry["type"] == "directory") for entry in entries]
        inner = [name.removeprefix(marker).strip("/") for name in names]
        return all(not name or _is_litter(name) for name in inner)

    def remove_leftovers(self) -> None:
        """An unfinished upload leaves no object."""

    def size(self) -> int:
        with reported("read", self.name, Exception):
            return self.system.du(self.root)


Files = Folder | Bucket


def files_at(location: Location) -> Files:
    text = os.fspath(location)
    if not text.strip():
        raise InputError("The store's name is empty. Give a folder such as study.zarr.")
    if text.startswith("file://"):
        return Folder(Path(_path_of(text)))
    if re.match(r"[A-Za-z][\w+.:-]+://", text):
        return Bucket(text)
    return Folder(Path(text).expanduser())


def _path_of(url: str) -> str:
    path = re.sub(r"^file://(localhost(?=/))?", "", unquote(url))
    if sys.platform != "win32":
        return path
    if drive := re.match(r"/?([A-Za-z])[:|](?=[/\\]|$)", path):
        return f"{drive[1]}:{path[drive.end() :]}"
    return path if path.startswith("/") else f"//{path}"  # a server's share


def _is_litter(name: str) -> bool:
    return name == INNER_LOCK or bool(_LITTER.fullmatch(name))


@contextmanager
def reported(action: str, name: str, caught: Any = OSError) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except caught as error:
        raise StoreError(f"Cannot {action} {name}: {getattr(error, 'strerror', None) or error}.") from error
