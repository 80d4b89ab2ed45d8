"""Prints, as JSON, the bytes that `struct` and `int.to_bytes` give for each of our number types.

A table is one method, byte order and width. `values` are written, and must give `hex`, which must
read as `read`, or as the values if there is none. `refused` do not fit. Numbers are text that
JavaScript can parse, as JSON has no NaN and no 64-bit integer.
"""
import json
import math
import random
import struct
import sys

random.seed(1)
tables = []


def text(value):
    return repr(value).replace("inf", "Infinity").replace("nan", "NaN")


def add(name, order, values, pack, args=(), read=None, refused=()):
    tables.append({
        "name": name,
        "littleEndian": order == "little",
        "args": args,
        "values": [text(value) for value in values],
        "hex": b"".join(map(pack, values)).hex(),
        "read": read and [text(value) for value in read],
        "refused": [text(value) for value in refused],
    })


def integers(size, signed):
    """Each power of two with its neighbours, and random values: those that fit, and the rest."""
    bits = 8 * size
    edges = {s * 2**n + d for n in range(bits + 1) for s in (1, -1) for d in (-1, 0, 1)}
    edges |= {int.from_bytes(random.randbytes(size), "big", signed=signed) for _ in range(200)}
    fitting, refused = [], []
    for value in sorted(edges):
        try:
            value.to_bytes(size, "big", signed=signed)
            fitting.append(value)
        except OverflowError:
            refused.append(value)
    return fitting, refused


def pack_float(code, value):
    """`struct` refuses what would round to infinity, where IEEE 754 gives it."""
    try:
        return struct.pack(code, value)
    except OverflowError:
        return struct.pack(code, math.copysign(math.inf, value))


def around(value):
    return [math.nextafter(value, -math.inf), value, math.nextafter(value, math.inf)]


def floats(code):
    """Values of the type, the ties between neighbours, and the doubles on each side of a tie."""
    size = struct.calcsize(code)
    unpack = lambda bits: struct.unpack(">" + code, bits.to_bytes(size, "big"))[0]
    infinity = int.from_bytes(struct.pack(">" + code, math.inf), "big")
    sample = [0, 1, 2, infinity - 2] + [random.randrange(infinity - 1) for _ in range(1000)]
    largest = unpack(infinity - 1)
    values = [5e-324, 1e300, math.inf, largest]
    values += around(largest + (largest - unpack(infinity - 2)) / 2)
    for bits in range(infinity - 1) if code == "e" else sample:
        values += [unpack(bits), *around(unpack(bits) / 2 + unpack(bits + 1) / 2)]
    return values + [-value for value in values] + [math.nan]


def zigzag(value):
    """0, -1, 1, -2, ... are numbered from 0, and the number is written seven bits at a time."""
    number = 2 * value if value >= 0 else -2 * value - 1
    groups = [number // 128**i % 128 for i in range(math.ceil(number.bit_length() / 7) or 1)]
    return bytes([group + 128 for group in groups[:-1]] + groups[-1:])


for order, prefix in ("big", ">"), ("little", "<"):
    for name, code in ("Byte", "b"), ("Short", "h"), ("Int", "i"), ("Long", "q"):
        size = struct.calcsize(prefix + code)
        # The signed writes take more than they read back, so only the unsigned have `refused`.
        add(name, order, integers(size, True)[0], struct.Struct(prefix + code).pack)
        values, refused = integers(size, False)
        pack = struct.Struct(prefix + code.upper()).pack
        add("Unsigned" + name, order, values, pack, refused=refused)

    for size in range(1, 7):
        for name, signed in ("IntN", True), ("UnsignedIntN", False):
            values, refused = integers(size, signed)
            pack = lambda value: value.to_bytes(size, order, signed=signed)
            add(name, order, values, pack, [size], refused=refused)

    for name, code in ("Half", "e"), ("Float", "f"), ("Double", "d"):
        values = floats(code)
        pack = lambda value: pack_float(prefix + code, value)
        read = [struct.unpack(prefix + code, pack(value))[0] for value in values]
        add(name, order, values, pack, read=read)

    for name, size in ("ZigzagInt", 4), ("ZigzagLong", 8):
        values, refused = integers(size, True)
        add(name, order, values, zigzag, refused=refused)

    # Every pattern, to be read only: a NaN's payload is not written back.
    add("Half", order, [], bytes)
    patterns = struct.pack(prefix + "65536H", *range(65536))
    read = struct.unpack(prefix + "65536e", patterns)
    tables[-1].update(hex=patterns.hex(), read=[text(value) for value in read])

json.dump(tables, sys.stdout)
