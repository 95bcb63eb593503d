"""The bytes of a store, in a local folder or behind an fsspec URL."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from estimators import InputError
from sweep.errors import StoreError

PARTIAL = ".partial"
Location = str | os.PathLike[str]


class Folder:
    """A local store. A write is atomic, and on the disk when it returns."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.name = str(path)
        self.address = self.name

    def read(self, key: str) -> bytes | None:
        with reported("read", self.name):
            try:
                return (self.path / key).read_bytes()
            except (FileNotFoundError, NotADirectoryError):
                return None

    def write(self, contents: Mapping[str, bytes]) -> None:
        paths = [self.path / key for key in contents]
        with reported("write to", self.name):
            folders = {path.parent for path in paths}
            for folder in [folder for folder in folders if not folder.is_dir()]:
                folder.mkdir(parents=True, exist_ok=True)
                folders.add(folder.parent)
            for path, content in zip(paths, contents.values(), strict=True):
                _replace(path, content)
            for folder in folders:
                _sync_folder(folder)

    def delete(self, key: str) -> None:
        with reported("write to", self.name):
            (self.path / key).unlink(missing_ok=True)
            _sync_folder((self.path / key).parent)

    def keys(self, folder: str) -> list[str]:
        with reported("read", self.name):
            return [f"{folder}/{path.name}" for path in (self.path / folder).glob("*")]

    def is_vacant(self) -> bool:
        """Whether a store can be made here without touching anything of anyone else's."""
        if not self.path.is_dir():
            return not self.path.exists()
        return all(path.name == "zarr.json" + PARTIAL for path in self.path.iterdir())

    def remove_leftovers(self) -> None:
        """Remove the unfinished writes of a killed run."""
        for path in list(self.path.rglob("*" + PARTIAL)):
            path.unlink()

    def size(self) -> int:
        total = 0
        for path in self.path.rglob("*"):
            with suppress(FileNotFoundError):  # renamed by a run in progress
                total += path.stat().st_size if path.is_file() else 0
        return total


class Bucket:
    """A store behind an fsspec URL, where an object is written whole or not at all."""

    def __init__(self, url: str) -> None:
        import fsspec

        parts = urlsplit(url)
        self.address = url.rstrip("/")
        self.before_writing: Callable[[], None] = lambda: None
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
                return not self.system.ls(self.root)
            except FileNotFoundError:
                return True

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
        return Folder(Path(unquote(text.removeprefix("file://"))))
    if re.match(r"[A-Za-z][\w+.:-]+://", text):
        return Bucket(text)
    return Folder(Path(text).expanduser())


@contextmanager
def reported(action: str, name: str, caught: Any = OSError) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except caught as error:
        raise StoreError(f"Cannot {action} {name}: {getattr(error, 'strerror', None) or error}.") from error


def _replace(path: Path, content: bytes) -> None:
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        raise


def _sync_folder(folder: Path) -> None:
    """Make renames durable. Windows and some network file systems cannot, and do not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
