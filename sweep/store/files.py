"""The bytes of a store, in a local folder or behind an fsspec URL."""

import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from estimators import InputError
from sweep.errors import StoreError

PARTIAL = ".partial"
INNER_LOCK = ".lifesweep.lock"
"""The lock of a store that is a whole bucket."""
Location = str | os.PathLike[str]
T = TypeVar("T")

_LITTER = re.compile(
    r"\.DS_Store|\._.*|Icon\r|Thumbs\.db|desktop\.ini|\.directory|\.(git)?keep", re.IGNORECASE
)
"""What file managers leave in a folder that they show, and what keeps an empty one."""
_READ_SECONDS, _CHANGE_SECONDS = 2.0, 30.0
"""How long a refusal is waited out. A rename blocks reading for an instant; a scan takes longer."""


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
                return patiently((self.path / key).read_bytes, _READ_SECONDS)
            except (FileNotFoundError, NotADirectoryError):
                return None

    def write(self, contents: Mapping[str, bytes]) -> None:
        self.before_writing()
        paths = [self.path / key for key in contents]
        with reported("write to", self.name):
            folders = {path.parent for path in paths}
            for folder in [folder for folder in folders if not folder.is_dir()]:
                folder.mkdir(parents=True, exist_ok=True)
                folders.add(folder.parent)
            for path, content in zip(paths, contents.values(), strict=True):
                replace_file(path, content)
            for folder in folders:
                _sync_folder(folder)

    def delete(self, key: str) -> None:
        self.before_writing()
        with reported("write to", self.name):
            _remove(self.path / key)
            _sync_folder((self.path / key).parent)

    def keys(self, folder: str) -> list[str]:
        with reported("read", self.name):
            paths = (self.path / folder).glob("*")
            return [f"{folder}/{path.name}" for path in paths if not _is_litter(path.name)]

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
            _remove(path)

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

    def write(self, contents: Mapping[str, bytes]) -> None:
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


def patiently(action: Callable[[], T], seconds: float | None = None) -> T:
    """Windows refuses to touch a file while a reader or a virus scanner has it open, so try again."""
    deadline, pause = time.monotonic() + (seconds or _CHANGE_SECONDS), 0.005
    while True:
        try:
            return action()
        except OSError as error:
            is_refusal = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not is_refusal or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.5)


def replace_file(path: Path, content: bytes) -> None:
    partial = path.with_name(path.name + PARTIAL)
    try:
        with patiently(lambda: partial.open("wb"), _READ_SECONDS) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    except OSError:
        with suppress(OSError):  # the next run removes it
            partial.unlink()
        raise


def _remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


def _sync_folder(folder: Path) -> None:
    """Make renames durable. Windows and some network file systems cannot, and do not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
