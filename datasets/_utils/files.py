"""Users' paths, and writing output files whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
FIT_FILE = "fit.nc"

INPUTS: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())
"""The files that the running command reads, which nothing may overwrite."""


def user_path(path: PathLike) -> Path:
    """The path that a user means, with `~` as their home folder. Every given path passes here."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"A path must be text or a pathlib.Path; got {path!r:.60}.")
    # Unlike Path.expanduser, this leaves alone a name such as Excel's "~$loans.xlsx".
    return Path(os.path.expanduser(path))  # noqa: PTH111


def cannot_write(place: object, error: OSError) -> InputError:
    """The one line for output that failed."""
    reason = os.strerror(error.errno) if error.errno else error
    full = error.errno in DISK_FULL
    remedy = "Free some space, or write elsewhere." if full else "Choose another path."
    return InputError(f"Cannot write {place}: {reason}. {remedy}")


def is_input(path: Path) -> bool:
    """Whether the running command reads this file, under whatever name or link."""
    with suppress(OSError):
        return any(map(path.samefile, INPUTS.get()))
    return False


def refuse_input(path: Path) -> None:
    """Refuse to write over a file that the running command reads."""
    if is_input(path):
        raise InputError(
            f"{path} is an input of this command, and would be overwritten. Nothing was written. "
            "Choose another --out."
        )


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file, whose contents become those of `path` once the block has succeeded.

    A file that exists keeps its permissions, and a link keeps pointing to the new contents.
    """
    refuse_input(target := user_path(path))
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "")
        # Renaming would replace a pipe or a device, and part a file from its other hard links.
        in_place = target.exists() and (not target.is_file() or target.stat().st_nlink > 1)
        with (_copied_into if in_place else _renamed_to)(target) as scratch:
            yield scratch
    except OSError as error:
        raise cannot_write(path, error) from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def _renamed_to(target: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(target))
    if target.is_symlink():
        raise OSError(errno.ELOOP, "")
    # The end of the name tells writers the format; all of it could make the name too long.
    scratch = target.with_name(f".{secrets.token_hex(4)}-{target.name[-40:]}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            _create_like(target, scratch)
        yield scratch
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _copied_into(target: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield (scratch := Path(folder, f"new-{target.name[-40:]}"))
        with scratch.open("rb") as source, target.open("wb") as file:
            shutil.copyfileobj(source, file)


def _create_like(old: Path, scratch: Path) -> None:
    """Make an empty file that nobody can read who could not read `old`."""
    scratch.touch(0o600, exist_ok=False)
    was = old.stat()
    if os.name == "posix":
        for owner, group in ((-1, was.st_gid), (was.st_uid, -1)):
            with suppress(OSError):
                os.chown(scratch, owner, group)
    with suppress(OSError):  # some network drives have no permissions to set
        shutil.copystat(old, scratch)  # access control lists too
        if scratch.stat().st_gid != was.st_gid:
            scratch.chmod(stat.S_IMODE(was.st_mode) & ~stat.S_IRWXG)
