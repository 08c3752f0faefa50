"""From a path to bytes of a known format."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..._utils.errors import InputError
from ..._utils.words import listing
from ..reading import Reading
from .text_encoding import as_utf8, refuse_binary

BLOCK = 1 << 24
DECOMPRESSORS: dict[bytes, Callable[[bytes], Any]] = {
    rb"\x1f\x8b": lambda data: gzip.GzipFile(fileobj=io.BytesIO(data)),
    rb"BZh[1-9](1AY|\x17rE)": lambda data: bz2.BZ2File(io.BytesIO(data)),
    rb"\xfd7zXZ": lambda data: lzma.LZMAFile(io.BytesIO(data)),  # noqa: SIM115
    rb"\x28\xb5\x2f\xfd": lambda data: pa.CompressedInputStream(pa.BufferReader(data), "zstd"),
}
BINARY_FORMATS = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SAS": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIBRARY",
    "MATLAB": rb"MATLAB 5",
    "R": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n",
}
TEXT_FORMATS = {
    "graphml": rb"(?s)\s*(<.*)?<graphml\b",
    "gexf": rb"(?s)\s*(<.*)?<gexf\b",
    "pajek": rb"(?im)^[ \t]*\*vertices\s+\d",
    "gml": rb"(?m)^[ \t]*graph\s*\[",
}
FOREIGN_FORMATS = {
    rb"MATLAB 7": "a MATLAB file of version 7.3. Save it again with the option -v7",
    rb"HEADER RECORD": "a SAS transport file of version 8. Save it as .sas7bdat",
    rb"\$FL[23]": "an SPSS file. Save it as CSV",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or netCDF file. If it is a saved fit, use interbank.load",
    rb"SQLite format|\x00\x01\x00\x00Standard": "an SQLite or Access database. Export it as CSV",
    rb"ARROW1|FEA1": "a Feather file. Save it as Parquet",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive. Unpack it first",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture. Save the table as CSV",
    rb"%PDF": "a PDF document. Export the table as CSV",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened. Save the table as CSV",
    rb"\x93NUMPY": "a NumPy file. Load it with numpy.load and pass the array",
    rb"(?i)\s*<(\?xml|!doctype|html|table)": "XML or HTML, but not GraphML or GEXF. Use CSV",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Save it as CSV, or pass it as a DataFrame",
}


@contextmanager
def damaged(source: object, kind: str, advice: str = "Save or download it again") -> Iterator[None]:
    """Report whatever a parser of another library raises as a fault of the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0][:200].rstrip(".") or type(error).__name__
        raise InputError(f"Cannot read {source} as {kind}: {reason}. {advice}.") from error


def unpack(path: Path, reading: Reading) -> tuple[str, bytes]:
    """The file's format, told from its content, and its bytes. Text comes as UTF-8."""
    data = _decompressed(_content(path, reading), path, reading)
    for kind, signature in BINARY_FORMATS.items():
        if re.match(signature, data):
            return kind, data
    if not re.match(rb"\s*<\?xml[^>]*encoding", data):
        _refuse_foreign(data, path, binary_only=True)
        data = as_utf8(data, path, reading)
    head = data[:8192]
    for kind, signature in TEXT_FORMATS.items():
        if (re.match if kind in ("graphml", "gexf") else re.search)(signature, head):
            return kind, data
    _refuse_foreign(head, path, binary_only=False)
    refuse_binary(head, path)
    return "text", data.removesuffix(b"\x1a")


def _refuse_foreign(data: bytes, path: Path, *, binary_only: bool) -> None:
    for signature, kind in FOREIGN_FORMATS.items():
        if not (binary_only and rb"\s" in signature) and re.match(signature, data):
            raise InputError(f"{path} is {kind}.")


def _content(path: Path, reading: Reading) -> bytes:
    try:
        reading.require_within("bytes", path.stat().st_size, f"{path} has")
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _read_all(stream, path, reading)
    except FileNotFoundError as error:
        remote = re.match(r"\w{2,}:/", path.as_posix())
        remedy = "Download it first: only local files are read" if remote else "Check the path"
        raise InputError(f"There is no file {path}. {remedy}.") from error
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}.") from error


def _read_all(stream: Any, path: Path, reading: Reading) -> bytes:
    whole = io.BytesIO()
    while block := stream.read(min(BLOCK, reading.limit("bytes") + 1)):
        whole.write(block)
        reading.require_within("bytes", whole.tell(), f"{path} unpacks to at least")
    return whole.getvalue()


def _decompressed(data: bytes, path: Path, reading: Reading) -> bytes:
    for signature, opener in DECOMPRESSORS.items():
        if re.match(signature, data):
            with damaged(path, "a compressed file"), opener(data) as stream:
                data = _read_all(stream, path, reading)
            break
    if data[257:262] == b"ustar" and data[262:263] in b"\0 " and 0 in data[:100]:
        raise InputError(f"{path} is a tar archive. Unpack it and name the files inside.")
    if not data.startswith(b"PK\x03\x04"):
        return data
    with damaged(path, "a zip archive or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        reading.require_within("bytes", size, f"{path} unpacks to")
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX|\.DS_Store$", n)]
        if any(name.startswith(("word/", "ppt/")) for name in names):
            raise InputError(f"{path} is a Word or PowerPoint document. Save the table as CSV.")
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return data
        if len(names) != 1:
            raise InputError(
                f"{path} holds {len(names)} files ({listing(names)}). "
                "Unpack it and name those to read."
            )
        inner = archive.read(names[0])
        if inner.startswith(b"PK\x03\x04"):
            raise InputError(f"{path} holds a workbook or another archive. Unpack it first.")
        return inner
