"""Replaces several chunks of a tile as one step.

A commit only adds, so its chunks can be written one by one. A refresh changes values that the ledger vouches
for. So it first writes all the new chunks as one file, which readers prefer to the chunks until it is gone.
"""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from io import BytesIO

from sweep.store.chunks import CorruptChunkError, is_chunk_key
from sweep.store.files import Files

FOLDER = "ledger/journal"


def journal_key(position: tuple[int, int]) -> str:
    return f"{FOLDER}/{position[0]}.{position[1]}.zip"


def replace_together(files: Files, key: str, chunks: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(content := BytesIO(), "w") as archive:
        for name, chunk in chunks.items():
            archive.writestr(name, chunk)
    files.write({key: content.getvalue()})
    finish(files, key, chunks)


def read_journal(files: Files, key: str) -> dict[str, bytes]:
    """The chunks that are waiting to be put in place, by key."""
    content = files.read(key)
    if content is None:
        return {}
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            chunks = {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # what zipfile raises depends on where the damage lies
        raise CorruptChunkError from None
    # Its names become paths, and a store may have come from anyone.
    if not chunks or not all(is_chunk_key(name) for name in chunks):
        raise CorruptChunkError
    return chunks


def finish(files: Files, key: str, chunks: Mapping[str, bytes]) -> None:
    files.write(chunks)
    files.delete(key)


def finish_all(files: Files) -> None:
    """Put in place what a killed refresh left. A corrupt journal is left for `verify` to report."""
    for key in files.keys(FOLDER):
        with suppress(CorruptChunkError):
            finish(files, key, read_journal(files, key))
