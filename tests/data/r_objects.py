"""Small files in R's serialisation format, version 2."""

import struct

NA_INTEGER = -(2**31)


def r_object(values, **attributes):
    """A vector or list, with attributes. A bytes value is serialised already."""
    if isinstance(values[0], str):
        kind = 16
        cells = [struct.pack(">ii", 9, len(text.encode())) + text.encode() for text in values]
    elif isinstance(values[0], bytes):
        kind, cells = 19, values
    elif isinstance(values[0], float):
        kind, cells = 14, [struct.pack(">d", value) for value in values]
    else:
        kind, cells = 13, [struct.pack(">i", value) for value in values]
    flags = kind | (0x300 if attributes else 0)  # It has a class, and attributes.
    data = struct.pack(">ii", flags, len(values)) + b"".join(cells)
    for name, value in attributes.items():
        tag = name.strip("_").encode()
        data += struct.pack(">iiii", 0x402, 1, 9 | 64 << 12, len(tag)) + tag + r_object(value)
    return data + (struct.pack(">i", 254) if attributes else b"")


def rds(**columns):
    """A file with a data frame of these columns."""
    frame = r_object(list(columns.values()), names=list(columns), class_=["tbl_df", "data.frame"])
    return b"X\n" + struct.pack(">iii", 2, 0x40400, 0x20300) + frame
