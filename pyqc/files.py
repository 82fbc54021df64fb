"""Output files: checked before the work starts, and replaced in one step."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pyqc.errors import InputError

FilePath = str | os.PathLike[str]


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath] = ()) -> None:
    """Refuse outputs that cannot be written, or that would overwrite an input or each other."""
    taken = [(path, "the input") for path in inputs if os.path.isfile(_resolved(path))]
    for path in outputs:
        if path is None:
            continue
        for other, role in taken:
            if _same_file(_resolved(path), _resolved(other)):
                raise InputError(f"The output {path} would overwrite {role} {other}; choose another name.")
        taken.append((path, "the output"))
        target = _resolved(path)
        if os.path.isdir(target) or os.fspath(path).endswith(os.sep):
            raise InputError(f"Cannot write {path}: it is a folder.")
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only.")
        if not _is_stream(path):
            with _naming_failure(path):
                _partial(target).touch()
                _partial(target).unlink()


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose contents take the file's place when it closes. A kill leaves the old file whole."""
    with _naming_failure(path):
        if _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = _resolved(path)
        try:
            with _partial(target).open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            _partial(target).replace(target)
        finally:
            with suppress(OSError):
                _partial(target).unlink()


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode(errors="replace"))


def _resolved(path: FilePath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _partial(target: Path) -> Path:
    return target.with_name(f".{target.name}.partial")


def _is_stream(path: FilePath) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _same_file(first: Path, second: Path) -> bool:
    if _is_stream(first):
        return False
    return first == second or (os.path.exists(first) and os.path.exists(second) and first.samefile(second))


@contextmanager
def _naming_failure(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"Cannot write {path}: {cause}.") from None
