"""The behaviour of Windows and macOS, injected."""

import io
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

import sweep
from estimators import InputError
from estimators.language import shell
from sweep.cli.app import run_and_exit
from sweep.store import disk, files
from tests.sweep.stores import EXPONENTIAL, contents, run_here

TINY = {"n": 5, "replications": 20, "model": EXPONENTIAL}
WINDOWS = SimpleNamespace(platform="win32")


def test_files_that_a_scanner_holds_for_a_while_are_waited_for(tmp_path, monkeypatch):
    calm, store, calls = contents(run_here(TINY, tmp_path / "calm.zarr")), tmp_path / "s.zarr", Counter()

    def refusing(action):
        def method(path, *words, **keys):
            calls[action, path] += 1
            if path.is_relative_to(store) and calls[action, path] == 1:
                raise PermissionError(13, "Access is denied")
            return action(path, *words, **keys)

        return method

    with monkeypatch.context() as windows:
        for name in ("replace", "open", "unlink"):
            windows.setattr(Path, name, refusing(getattr(Path, name)))
        run_here(TINY, store)
    assert contents(store) == calm


def test_a_rename_that_is_refused_for_good_is_reported_and_loses_nothing(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    folder = files.files_at(tmp_path)
    folder.write({"a": b"old"})
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(disk, "_CHANGE_SECONDS", 0.02)
    with pytest.raises(sweep.StoreError, match="Access is denied"):
        folder.write({"a": b"new"})
    assert contents(tmp_path) == {"a": b"old"}


def test_what_a_file_manager_leaves_does_not_occupy_a_folder(tmp_path):
    for name in (".DS_Store", "._.DS_Store", "Thumbs.db", "Desktop.ini"):
        (tmp_path / name).write_bytes(b"\0")
    assert files.files_at(tmp_path).is_vacant()
    (tmp_path / ".notes").write_text("mine")
    with pytest.raises(InputError, match="not a lifesweep store"):
        run_here(TINY, tmp_path)


@pytest.mark.parametrize(
    ("url", "path"),
    [
        ("file:///C:/My%20Studies/s.zarr", "C:/My Studies/s.zarr"),
        ("file://localhost/c|/s.zarr", "c:/s.zarr"),
        ("file://C:\\data\\s.zarr", "C:\\data\\s.zarr"),
        ("file://server/share/s.zarr", "//server/share/s.zarr"),
    ],
)
def test_file_urls_on_windows(url, path, monkeypatch):
    monkeypatch.setattr(files, "sys", WINDOWS)
    assert files.files_at(url).name == path


@pytest.mark.parametrize(
    ("variable", "word", "expected"),
    [
        ("", r"C:\studies\θ.zarr", r"C:\studies\θ.zarr"),
        ("", r"C:\My Studies\Jo's & co.zarr", '"C:\\My Studies\\Jo\'s & co.zarr"'),
        ("", "Jo's $5.zarr", "'Jo''s $5.zarr'"),
        ("PROMPT", "a&b $5\\", '"a&b $5\\\\"'),
        ("MSYSTEM", r"C:\s.zarr", r"'C:\s.zarr'"),
    ],
)
def test_hints_are_quoted_for_powershell_cmd_or_git_bash(variable, word, expected, monkeypatch):
    monkeypatch.setattr(shell, "sys", WINDOWS)
    monkeypatch.setattr(shell, "os", SimpleNamespace(environ={variable: "set"}))
    assert shell.quoted(word) == expected


@pytest.mark.parametrize("form", ["csv", "markdown", "table"])
def test_redirected_output_is_utf8_whatever_the_code_page(form, tmp_path, monkeypatch):
    own = {"parameters": ["θ"], "cdf": "1 - exp(-θ*x)"}
    model = {"distribution": "own", "parameters": {"θ": 2}}
    store = run_here(TINY | {"model": model, "distributions": {"own": own}}, tmp_path / "s.zarr")
    redirected = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", redirected)
    with pytest.raises(SystemExit) as ended:
        run_and_exit(["summary", str(store), "--format", form])
    assert not ended.value.code and "θ" in redirected.buffer.getvalue().decode()


def test_a_users_estimators_py_is_named_in_a_script_and_harmless_to_the_command(tmp_path):
    (tmp_path / "estimators.py").write_text("from estimators import register_estimator\n")
    (tmp_path / "script.py").write_text("import sweep\nsweep.run('quickstart')\n")
    script, command = (
        subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True, text=True)
        for words in (["script.py"], ["-m", "sweep", "--version"])
    )
    assert f"{tmp_path}{os.sep}estimators.py hides lifesweep's package" in script.stderr.splitlines()[-1]
    assert command.returncode == 0, command.stderr
