"""Writes a large binary log of generated values: make.py FORMAT MEGABYTES FOLDER.

A log has 30 topics at the rates of an autopilot's, each with 6 to 30 floats that wander with noise. The BLF has 30
messages at those rates, of four 16-bit signals each. MDF and MCAP are written by their reference libraries.
"""
import struct
import sys
import zlib
from pathlib import Path

import numpy as np

RATES = [250] * 4 + [100] * 4 + [50] * 6 + [10] * 8 + [1] * 8
WIDTHS = [6 + 7 * n % 25 for n in range(len(RATES))]
RANDOM = np.random.default_rng(1)


def values(topic, start, seconds, width):
    """The times of a topic in microseconds, and a row of values for each."""
    step = 1_000_000 // RATES[topic]
    times = np.arange(start * 1_000_000, (start + seconds) * 1_000_000, step, dtype=np.uint64) + np.uint64(1_000 + topic)
    waves = np.sin(times[:, None] / 1e7 * np.arange(1, width + 1)) * 50
    return times, (waves + RANDOM.normal(0, 0.5, waves.shape)).astype("<f4")


def minutes(record, widths=WIDTHS):
    """Minute after minute of (time, topic, bytes) in order of time. `record` gives a row of bytes for each sample."""
    for start in range(0, 10**9, 60):
        found = []
        for topic, width in enumerate(widths):
            times, rows = values(topic, start, 60, width)
            found += zip(times.tolist(), [topic] * len(times), map(bytes, record(topic, times, rows)))
        yield sorted(found)


def rows_of(head, *columns):
    """Rows of bytes: a constant head, and then the bytes of each array's row."""
    count = len(columns[0])
    parts = [np.tile(np.frombuffer(head, np.uint8), (count, 1))]
    return np.hstack(parts + [np.ascontiguousarray(column).view(np.uint8).reshape(count, -1) for column in columns])


def fill(out, size, stretches):
    while out.tell() < size:
        out.write(b"".join(record for _, _, record in next(stretches)))


def ulog(out, size):
    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    out.write(b"ULog\x01\x12\x35\x01" + bytes(8) + message(b"B", bytes(40)))
    for topic, width in enumerate(WIDTHS):
        fields = "".join(f"float f{n};" for n in range(width))
        out.write(message(b"F", f"T{topic}:uint64_t timestamp;{fields}".encode()))
    for topic in range(len(WIDTHS)):
        out.write(message(b"A", struct.pack("<BH", 0, topic) + f"T{topic}".encode()))
    head = [struct.pack("<HcH", 10 + 4 * width, b"D", topic) for topic, width in enumerate(WIDTHS)]
    fill(out, size, minutes(lambda topic, times, rows: rows_of(head[topic], times, rows)))


def dataflash(out, size):
    def define(kind, length, name, letters, labels):
        out.write(struct.pack("<3BBB4s16s64s", 0xA3, 0x95, 0x80, kind, length, *map(str.encode, (name, letters, labels))))

    widths = [min(width, 15) for width in WIDTHS]
    define(0x80, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")
    for topic, width in enumerate(widths):
        define(topic, 11 + 4 * width, f"T{topic}", "Q" + "f" * width, "TimeUS" + "".join(f",f{n}" for n in range(width)))
    fill(out, size, minutes(lambda topic, times, rows: rows_of(bytes([0xA3, 0x95, topic]), times, rows), widths))


def blf(out, size):
    def frames(topic, times, rows):
        head = b"LOBJ" + struct.pack("<HHIIIHH", 32, 1, 48, 1, 2, 0, 0)
        middle = np.tile(np.frombuffer(struct.pack("<HBBI", 1, 0, 8, 0x100 + topic), np.uint8), (len(times), 1))
        return rows_of(head, times * np.uint64(1_000), middle, (rows * 100).astype("<i2"))

    lines = ['VERSION ""', "BU_: N"]
    for topic in range(len(RATES)):
        lines.append(f"BO_ {0x100 + topic} T{topic}: 8 N")
        lines += [f' SG_ f{n} : {16 * n}|16@1- (0.01,0) [0|0] "" N' for n in range(4)]
    Path(out.name).with_name("bus.dbc").write_text("\n".join(lines) + "\n")
    out.write((b"LOGG" + struct.pack("<I", 144)).ljust(144, b"\0"))
    stretches = minutes(frames, [4] * len(RATES))
    while out.tell() < size:
        objects = b"".join(record for _, _, record in next(stretches))
        for at in range(0, len(objects), 128 << 10):
            part = objects[at : at + (128 << 10)]
            packed = zlib.compress(part, 1)
            length = 32 + len(packed)
            out.write(b"LOBJ" + struct.pack("<HHIIH6xI4x", 16, 1, length, 10, 2, len(part)) + packed + bytes(length % 4))


def mcap(out, size):
    from mcap.writer import Writer

    writer = Writer(out)
    writer.start("ros2")
    channels = []
    for topic, width in enumerate(WIDTHS):
        definition = "".join(f"float32 f{n}\n" for n in range(width)).encode()
        schema = writer.register_schema(f"bench/msg/T{topic}", "ros2msg", definition)
        channels.append(writer.register_channel(f"T{topic}", "cdr", schema))
    stretches = minutes(lambda topic, times, rows: rows_of(b"\0\1\0\0", rows))
    while out.tell() < size:
        for time, topic, data in next(stretches):
            writer.add_message(channels[topic], time * 1_000, data, time * 1_000)
    writer.finish()


def mdf(out, size, compression=0, ratio=1):
    from asammdf import MDF, Signal

    seconds = int(size * ratio / sum(rate * (8 + 4 * width) for rate, width in zip(RATES, WIDTHS))) + 1
    file = MDF(version="4.10")
    for topic, width in enumerate(WIDTHS):
        times, rows = values(topic, 0, seconds, width)
        signals = [Signal(rows[:, n], times / 1e6, name=f"f{n}") for n in range(width)]
        file.append(signals, acq_name=f"T{topic}", common_timebase=True)
    file.save(out, compression=compression)


def mdf_packed(out, size):
    mdf(out, size, compression=2, ratio=1.5)


if __name__ == "__main__":
    name, megabytes, folder = sys.argv[1:]
    with open(Path(folder, "log"), "w+b") as log:
        globals()[name](log, int(megabytes) * 1_000_000)
