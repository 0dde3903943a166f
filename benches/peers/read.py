"""Prints the highest value of five signals of a log from make.py: read.py FORMAT FOLDER.

Each reader is told to leave out the other topics, where it can be.
"""
import sys
from pathlib import Path

NUMBERS = [0, 4, 8, 14, 22]
TOPICS = [f"T{number}" for number in NUMBERS]


def highest(samples):
    found = dict.fromkeys(TOPICS, float("-inf"))
    for topic, value in samples:
        if value > found[topic]:
            found[topic] = value
    return list(found.values())


def ulog(log):
    from pyulog import ULog

    file = ULog(str(log), TOPICS)
    return [file.get_dataset(topic).data["f1"].max() for topic in TOPICS]


def dataflash(log):
    from pymavlink.DFReader import DFReader_binary

    file = DFReader_binary(str(log))
    return highest((message.get_type(), message.f1) for message in iter(lambda: file.recv_match(type=set(TOPICS), strict=True), None))


def blf(log):
    import can
    import cantools

    database = cantools.database.load_file(log.with_name("bus.dbc"))
    messages = {message.frame_id: message for message in map(database.get_message_by_name, TOPICS)}
    frames = ((messages.get(frame.arbitration_id), frame) for frame in can.BLFReader(log))
    return highest((message.name, message.decode(frame.data)["f1"]) for message, frame in frames if message)


def mcap(log):
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    reader = make_reader(open(log, "rb"), decoder_factories=[DecoderFactory()])
    return highest((channel.topic, message.f1) for _, channel, _, message in reader.iter_decoded_messages(TOPICS))


def mdf(log):
    from asammdf import MDF

    signals = MDF(open(log, "rb")).select([("f1", number) for number in NUMBERS])
    return [signal.samples.max() for signal in signals]


mdf_packed = mdf

if __name__ == "__main__":
    print(*(f"{value:.3f}" for value in globals()[sys.argv[1]](Path(sys.argv[2], "log"))))
