"""Scoring the gateware on the recordings that others made."""

import csv
import hashlib
from collections import Counter

from gateware.design import Design
from sim.audio import AudioReader
from sim.audio.conditioning import modem_samples
from sim.board.core import CoreSimulation


def assert_hears_every_frame(shared, modem):
    folder = shared / "recordings"
    with (folder / "frames.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["modem"] == modem]
    assert rows
    for row in rows:
        board = CoreSimulation(Design(modem=modem, baud=float(row["baud"])))
        with AudioReader(str(folder / row["file"])) as reader:
            parts = board.decode(modem_samples(reader, rate=board.sample_rate))
            frames = [frame for part in parts for frame in part.frames]
        digests = Counter(hashlib.sha256(frame).hexdigest()[:10] for frame in frames)
        assert digests >= Counter(row["frames"].split()), row["file"]
