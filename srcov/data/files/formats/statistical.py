"""The files of Stata, SPSS and SAS, which pyreadstat reads.

The library turns their missing codes into nulls: Stata's .a to .z, SAS's .A to .Z and ._, and the values and ranges
that an SPSS file declares missing. A labelled variable keeps its numbers, as they are what orders its labels. So does a
date, which is a number with a format that says what it counts.
"""

import datetime
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, BinaryIO

import pyarrow as pa

from ....errors import import_extra
from ..clocks import DAY, MILLISECOND, SECOND, Clock
from ..grid import Reading
from ..sources import DamagedFile
from ..typed import Stored, TypedSource

_1960 = datetime.datetime(1960, 1, 1)
# The first pattern that fits the format, without its width, gives the clock. Any other variable is plain numbers.
_CLOCKS = {
    "Stata": {
        r"%-?t?d.*": Clock(DAY, _1960),
        r"%-?t[cC](HH|hh|Hh|hH|MM|mm|SS|s|[:._]|am|AM)+": Clock(MILLISECOND),
        r"%-?t[cC].*": Clock(MILLISECOND, _1960),
    },
    "SPSS": {
        r"[DM]?TIME": Clock(SECOND),
        r"[AEJS]?DATE|DATETIME|YMDHMS|[QM]O?YR|WKYR": Clock(SECOND, datetime.datetime(1582, 10, 14)),
    },
    "SAS": {
        r"TIME(AMPM)?|HHMM|MMSS|TOD|(E|B|IS)8601TM": Clock(SECOND),
        r"DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|(E|B|IS)8601D[TNZ]": Clock(SECOND, _1960),
        r"(NL)?DATE|(DDMMYY|MMDDYY|YYMMDD).?|(WEEK|WORD)DAT[EX]|MONYY|(E|B|IS)8601DA": Clock(DAY, _1960),
    },
}


def _open(program: str, function: str, file: BinaryIO, reading: Reading) -> TypedSource:
    pyreadstat = import_extra("pyreadstat", "files", f"reading {program}")
    settings: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    if reading.encoding and function != "read_por":
        settings["encoding"] = reading.encoding

    def read(**choice: Any) -> tuple[dict[str, Any], Any]:
        file.seek(0)
        try:
            return getattr(pyreadstat, function)(file, **settings, **choice)
        except Exception as error:  # The library's classes of error differ between its versions.
            if isinstance(error, UnicodeError) or "encoding" in str(error):
                raise ValueError(f"the {program} file needs --encoding, such as latin1: {error}") from error
            raise DamagedFile(f"the {program} file is damaged: {error}") from error

    _, description = read(metadataonly=True)
    names = list(description.column_names)

    def load(places: Sequence[int]) -> list[Stored]:
        wanted = [names[place] for place in places]
        columns, details = read(usecols=wanted)
        labels = details.variable_value_labels
        forms = details.original_variable_types
        return [_stored(columns[name], labels.get(name, {}), _clock(program, forms.get(name))) for name in wanted]

    return TypedSource(names, load, reading)


def _clock(program: str, form: str | None) -> Clock | None:
    name = re.sub(r"[\d.]*$", "", form or "")
    if program != "Stata":
        name = name.upper()
    return next((clock for pattern, clock in _CLOCKS[program].items() if re.fullmatch(pattern, name)), None)


def _stored(values: Sequence[Any], labels: dict[Any, str], clock: Clock | None) -> Stored:
    array = pa.array(values)
    if not pa.types.is_integer(array.type) and not pa.types.is_floating(array.type):
        return Stored(array)
    # A missing code such as .a may have a label too, but is null already.
    of_numbers = {number: label for number, label in labels.items() if not isinstance(number, str)}
    return Stored(array, of_numbers, clock=clock)


open_stata = partial(_open, "Stata", "read_dta")
open_spss = partial(_open, "SPSS", "read_sav")
open_spss_portable = partial(_open, "SPSS", "read_por")
open_sas = partial(_open, "SAS", "read_sas7bdat")
open_sas_transport = partial(_open, "SAS", "read_xport")
