"""Small writers of R and SAS transport files, after the published layouts of the two formats."""

import math
import struct

R_TYPES = {
    "int": (13, ">i"),
    "real": (14, ">d"),
    "int64": (14, ">q"),
    "str": (16, ""),
    "list": (19, ""),
}


def _ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def _string(text):
    return _ints(0x40009, len(text)) + text.encode()


def r_vector(kind, values, classes=(), **attributes):
    code, form = R_TYPES[kind]
    if classes:
        attributes["class"] = r_text(*classes)
    data = _ints(code + (0x200 if attributes else 0) + (0x100 if classes else 0), len(values))
    for value in values:
        data += struct.pack(form, value) if form else _string(value) if kind == "str" else value
    for name, value in attributes.items():
        data += _ints(0x402, 1) + _string(name) + value
    return data + _ints(254) if attributes else data


def r_text(*values):
    return r_vector("str", values)


def r_frame(n_rows, **columns):
    rows = {"row.names": r_vector("int", [-(2**31), -n_rows])}
    return r_vector("list", list(columns.values()), ["data.frame"], names=r_text(*columns), **rows)


def rds(value):
    return b"X\n" + _ints(2, 0x40300, 0x20300) + value


def xpt(**columns):
    """Each column is its width (0 for positive numbers), its format and its values."""

    def card(text):
        return text.encode().ljust(80)

    def header(name, tail="0" * 30):
        return card(f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{tail}")

    def padded(data):
        return data + b" " * (-len(data) % 80)

    def ibm(value):
        power = math.floor(math.log(value, 16)) + 1
        return bytes([64 + power]) + int(value / 16**power * 2**56).to_bytes(7, "big")

    when, fields, start = "01JAN24:00:00:00", b"", 0
    for number, (name, (width, form, _)) in enumerate(columns.items(), 1):
        fields += struct.pack(">4h", 2 if width else 1, 0, width or 8, number)
        fields += f"{name:48}{form:8}".encode() + bytes(8) + b" " * 8
        fields += struct.pack(">hhl52s", 0, 0, start, b"")
        start += width or 8
    cells = [[x.encode().ljust(w) if w else ibm(x) for x in xs] for w, _, xs in columns.values()]
    parts = [
        header("LIBRARY"),
        card(f"SAS     SAS     SASLIB  9.4     X64{'':29}{when}") + card(when),
        header("MEMBER", "000000000000000001600000000140") + header("DSCRPTR"),
        card(f"SAS     LOANS   SASDATA 9.4     X64{'':29}{when}") + card(when),
        header("NAMESTR", f"000000{len(columns):04}" + "0" * 20) + padded(fields),
        header("OBS") + padded(b"".join(b"".join(row) for row in zip(*cells, strict=True))),
    ]
    return b"".join(parts)
