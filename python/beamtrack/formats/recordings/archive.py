"""Unpacking a SigMF archive, never outside a given folder."""

import lzma
import shutil
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_MEMBERS = 20_000


def unpack(path: Path, folder: Path) -> list[Path]:
    """Copy the archive's regular files into ``folder``, and return them. Links and devices are never created."""
    files: list[Path] = []

    def copy(name: str, size: int, source: IO[bytes] | None) -> None:
        parts = PurePosixPath(name.replace("\\", "/")).parts
        if not parts or parts[0].startswith("/") or ".." in parts or ":" in parts[0][:2]:
            raise ValueError(f"{path.name} has a member that points outside the archive ({name!r}); pack it again")
        if len(files) == MAX_MEMBERS:
            raise ValueError(f"{path.name} has more than {MAX_MEMBERS} members, the limit for an archive")
        if size > shutil.disk_usage(folder).free:
            raise ValueError(f"{path.name} needs {size >> 20} MiB more in {folder.parent}; set TMPDIR to a larger disk")
        if source is not None and not parts[-1].startswith("._"):  # macOS adds those
            files.append(folder.joinpath(*parts))
            files[-1].parent.mkdir(parents=True, exist_ok=True)
            with source, files[-1].open("wb") as target:
                shutil.copyfileobj(source, target)

    try:
        if path.name.lower().endswith(".zip"):
            with zipfile.ZipFile(path) as zipped:
                for entry in zipped.infolist():
                    copy(entry.filename, entry.file_size, None if entry.is_dir() else zipped.open(entry))
        else:
            with tarfile.open(path) as tar:
                for member in tar:
                    if member.isfile():
                        copy(member.name, member.size, tar.extractfile(member))
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"{path.name} is not a complete SigMF archive ({str(error).splitlines()[0]})") from None
    return files
