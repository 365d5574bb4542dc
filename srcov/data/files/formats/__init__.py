"""The formats of file, each told by how its files begin.

To add one, write a module here with a function ``(file, reading)`` that returns a `Grid` of text or a `TypedSource`
of Arrow arrays, and list it in `FORMATS`. Headers, missing codes, --rows, --levels and compression then just work.
"""

import re
from importlib import import_module
from typing import BinaryIO, NamedTuple

from ..archives import first_bytes
from ..grid import Grid, Reading
from ..sources import DamagedFile, Source
from .text import open_text


class Format(NamedTuple):
    """`signature` is a pattern for the first 512 bytes. `module` is imported only for a file that matches it."""

    name: str
    signature: bytes
    module: str
    function: str


# Where a signature is letters that could start a line of text, it asks for a zero byte too.
FORMATS = [
    Format("workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0", "workbook", "open_workbook"),
    Format("Parquet", rb"PAR1.*\x00", "parquet", "open_parquet"),
    Format("Feather", rb"(ARROW1|FEA1)\x00", "arrow", "open_feather"),
    Format("Arrow", rb"\xff\xff\xff\xff", "arrow", "open_stream"),
    Format("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01.*\x00", "statistical", "open_stata"),
    Format("SPSS", rb"\$FL[23].*\x00", "statistical", "open_spss"),
    Format("SPSS", rb".{40}ASCII SPSS PORT FILE", "statistical", "open_spss_portable"),
    Format("SAS", rb"\x00{12}\xc2\xea\x81\x60", "statistical", "open_sas"),
    Format("SAS", rb"HEADER RECORD\*{7}LIB", "statistical", "open_sas_transport"),
    Format("R", rb"(RD[XB][23]\n)?[XB]\n(\x00{3}[\x02\x03]|[\x02\x03]\x00{3})", "r", "open_r"),
    Format("R", rb"(RDA[23]\r?\n)?A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n", "r", "open_r"),
]


def open_by_content(file: BinaryIO, reading: Reading) -> Grid | Source:
    """Open a seekable file in the format that its first bytes show. Any other file is taken for text."""
    start = first_bytes(file)
    for name, signature, module, function in FORMATS:
        if not re.match(signature, start, re.DOTALL):
            continue
        try:
            return getattr(import_module(f"{__name__}.{module}"), function)(file, reading)
        except (DamagedFile, ImportError, MemoryError):
            raise
        except Exception as error:
            if type(error) is ValueError:  # Ours, such as for a wrong --sheet. The libraries have their own classes.
                raise
            raise DamagedFile(f"the {name} file is damaged, or holds what cannot be read: {error}") from error
    return open_text(file, reading)
