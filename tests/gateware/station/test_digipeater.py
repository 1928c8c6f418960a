"""The digipeater and the beacon, from audio to audio."""

import re
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.links.kiss.protocol import SET, Command
from markspace.ax25 import format_monitor, parse_monitor
from markspace.kiss import kiss_frame, request_frame
from markspace.settings import FIELDS
from sim.board.pins import PinBench
from tests.gateware.links.station import RATE, Station
from tests.support import frames_in, packet_audio

DESIGN = Design(digipeater=True, call="DIGI-3", beacon=">Höhe 7", tx_delay=0.05)
BEACON = "DIGI-3>APZMSP:>Höhe 7"
SEVEN = "A,B,C,D,E,F,G"

#: What a path becomes, here and in Dire Wolf; None if the frame is not repeated.
PATHS = {
    "WIDE2-2": "DIGI-3*,WIDE2-1",
    "WIDE1-1": "DIGI-3*",
    "WIDE2-1": "DIGI-3*",
    "WIDE1-2": "DIGI-3*,WIDE1-1",
    "WIDE1-1,WIDE2-2": "DIGI-3*,WIDE2-2",
    "OTHER,WIDE1*,WIDE2-2,LAST": "OTHER,WIDE1,DIGI-3*,WIDE2-1,LAST",
    "DIGI-3": "DIGI-3*",
    "DIGI-4*,DIGI-3,WIDE2-1": "DIGI-4,DIGI-3*,WIDE2-1",
    f"{SEVEN[2:]}*,WIDE2-2": f"{SEVEN[2:]},DIGI-3*,WIDE2-1",
    f"{SEVEN}*,WIDE2-2": f"{SEVEN}*,WIDE2-1",
    f"{SEVEN}*,WIDE2-1": f"{SEVEN},DIGI-3*",
    **dict.fromkeys(
        [
            *("", "DIGI", "DIGI-11", "DIGIS-3", "OTHER,WIDE2-2", "OTHER,DIGI-3", "WIDE2-1*"),
            *("WIDE2", "WIDE3-3", "WIDE3-1", "WIDE2-3", "WIDE2-9", "WIDE0-1", "WIDE-1"),
            *("WIDE11-1", "WIDEA-1", "WIDF1-1", "XIDE1-1"),
        ]
    ),
}


def packet(path="WIDE1-1", text=">hello", *, source="N0CALL-9", to="APRS"):
    return parse_monitor(f"{source}>{','.join(filter(None, [to, path]))}:{text}")


def with_control(frame, control):
    return frame[:21] + bytes(control) + frame[23:]


#: Frames in the order heard, each with what is sent for it.
TRAFFIC = [
    *(
        (packet(path, f">{number}"), new and packet(new, f">{number}"))
        for number, (path, new) in enumerate(PATHS.items())
    ),
    (packet(source="DIGI-3"), None),
    (packet(source="DIGI"), packet("DIGI-3*", source="DIGI")),
    (with_control(packet(text=">connected"), b"\x00\xf0"), None),
    (with_control(packet(text=">NET/ROM"), b"\x03\xcf"), None),
    (packet(), packet("DIGI-3*")),
    (packet("OTHER*,WIDE2-2"), None),
    (packet(text=">hello <0x0d><0x0a>"), None),
    (packet(text=">hellp"), packet("DIGI-3*", ">hellp")),
    (packet(source="N0CALL-8"), packet("DIGI-3*", source="N0CALL-8")),
    (packet(to="APRS-1"), packet("DIGI-3*", to="APRS-1")),
    (packet(text="<0xc0><0xff>~<0x00>"), packet("DIGI-3*", "<0xc0><0xff>~<0x00>")),
]


def audio_of(*frames):
    return np.concatenate([np.pad(packet_audio(frame, lead=10), (0, 960)) for frame in frames])


def digipeater(design=DESIGN, **settings):
    """One that keys at once and listens meanwhile, and sends no beacon unless it is told to."""
    tnc = Station(design)
    configure(tnc, **{"duplex": "full", "beacon_every": "off", **settings})
    return tnc


def configure(tnc, **settings):
    for name, text in settings.items():
        field = FIELDS[name.replace("_", "-")]
        for number, byte in enumerate(field.parse(text), field.first):
            tnc.write(request_frame(SET + number, byte))


def sent_for(tnc, *frames):
    before = len(tnc.ptt) * RATE // 200
    tnc.run(hear=audio_of(*frames))
    tnc.finish()
    return frames_in(tnc.audio[before:])


def wait(tnc, seconds):
    """Let time pass, quickly, and return the audio and the start of each transmission."""
    audio = tnc.core.step(samples=round(seconds * RATE))[:, 0]
    sounding = np.flatnonzero(audio)
    return audio, (sounding[np.diff(sounding, prepend=-RATE) > 100] / RATE).tolist()


@pytest.mark.parametrize("framing", ["hdlc", pytest.param("fx25", marks=pytest.mark.slow)])
def test_paths_are_rewritten_and_the_host_hears_all(framing):
    tnc, heard = digipeater(replace(DESIGN, framing=framing)), [frame for frame, _ in TRAFFIC]
    expected = [sent for _, sent in TRAFFIC if sent]
    tnc.run(hear=audio_of(*heard))
    tnc.finish()
    assert tnc.host_frames() == [b"\0" + frame for frame in heard]
    count = len(expected)
    assert tnc.counted() == {
        "received": len(heard),
        "sent": count,
        "repeated": count,
        "duplicates": 2,
    }
    if framing == "hdlc":
        assert frames_in(tnc.audio) == expected
    else:
        listener = digipeater(tnc.core.design, call="none")
        listener.run(hear=np.pad(tnc.audio, (0, RATE // 5)))
        assert listener.host_frames() == [b"\0" + frame for frame in expected]
        assert listener.status().framing == "fx25"


def repeated_by_dire_wolf(program, folder, audio, *, last):
    """The frames that it sends, up to one whose text is `last`. It opens no port or sound card."""
    (folder / "digi.conf").write_text(
        "ADEVICE stdin null\nAGWPORT 0\nKISSPORT 0\nCHANNEL 0\nMYCALL DIGI-3\nMODEM 1200\n"
        "FULLDUP ON\nTXDELAY 1\nTXTAIL 1\nDIGIPEAT 0 0 ^NOALIAS$ ^WIDE[12]-[12]$\n"
    )
    command = [program, "-c", "digi.conf", "-t", "0", "-q", "hd", "-d", "p", "-r", str(RATE), "-"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        # It ends with its input, so that stays open until all has been sent.
        feeder = threading.Thread(target=process.stdin.write, args=[audio.tobytes()])
        limit = threading.Timer(120, process.kill)
        feeder.start(), limit.start()
        said = b""
        while not re.search(rb"\[0H\] [^\n]*" + last, said) and (more := process.stdout.read(4096)):
            said += more
        limit.cancel(), process.kill(), feeder.join()
    assert b"Disabled AGW" in said and b"Disabled KISS" in said and last in said, said
    dumps = re.findall(rb"\[0H\].*?\n((?:  [0-9a-f]{3}:  [^\n]*\n)+)", said, re.S)
    rows = re.compile(rb"  [0-9a-f]{3}:  ((?:[0-9a-f]{2} ){1,16})")
    frames = [bytes.fromhex(b"".join(rows.findall(dump)).decode()) for dump in dumps]
    return [frame for frame in frames if last not in frame]


@pytest.mark.slow
def test_dire_wolf_repeats_the_same_bytes_from_the_same_audio(peer, tmp_path):
    audio = audio_of(*(frame for frame, _ in TRAFFIC))
    ending = np.pad(audio_of(packet(text=">END")), (0, RATE))
    theirs = repeated_by_dire_wolf(
        peer("direwolf"), tmp_path, np.append(audio, ending), last=b">END"
    )
    tnc = digipeater()
    tnc.run(hear=audio)
    tnc.finish()
    assert len(theirs) > 15 and frames_in(tnc.audio) == theirs


def test_naming_the_digipeater_does_not_excuse_a_duplicate_or_its_own_frame():
    """Dire Wolf repeats all of these."""
    own = packet("DIGI-3", ">own", source="DIGI-3")
    back_again = packet("DIGI-3,OTHER*,WIDE2-1", ">back")
    frames = packet(), packet("DIGI-3"), own, back_again
    assert sent_for(digipeater(), *frames) == [packet("DIGI-3*")]


def test_a_duplicate_is_dropped_for_30_seconds_from_the_first():
    tnc = digipeater()
    assert sent_for(tnc, packet())
    wait(tnc, 29.7 - tnc.core.samples / RATE)
    assert not sent_for(tnc, packet())  # which ends 29.7 s after the first did
    wait(tnc, 30.3 - tnc.core.samples / RATE)
    assert sent_for(tnc, packet()) and not sent_for(tnc, packet())


@pytest.mark.parametrize(("hops", "repeated"), [("0", 1), ("1", 2), ("3", 3), ("7", 4)])
def test_hops_are_a_setting(hops, repeated):
    paths = ["DIGI-3", "WIDE1-1", "WIDE3-3", "WIDE7-7", "WIDE8-1", "WIDE7-8"]
    sent = sent_for(digipeater(hops=hops), *(packet(path, path) for path in paths))
    assert [format_monitor(frame) for frame in sent] == [
        "N0CALL-9>APRS,DIGI-3*:DIGI-3",
        "N0CALL-9>APRS,DIGI-3*:WIDE1-1",
        "N0CALL-9>APRS,DIGI-3*,WIDE3-2:WIDE3-3",
        "N0CALL-9>APRS,DIGI-3*,WIDE7-6:WIDE7-7",
    ][:repeated]


def test_with_no_call_sign_or_part_of_one_it_never_transmits():
    tnc = digipeater(call="NOCALL-1", beacon_every="1")
    for byte in FIELDS["call"].parse("NEW")[:-1]:
        tnc.write(request_frame(SET + FIELDS["call"].first + len(tnc.ptt) // 200, byte))
        tnc.run(1, hear=np.pad(audio_of(packet()), (0, RATE)))
    assert not any(tnc.ptt)
    configure(tnc, call="NEW", beacon_every="off")
    assert sent_for(tnc, packet()) == [packet("NEW*")]
    assert not any(Core(Design(digipeater=True)).link.station.table.defaults[8:15])


@pytest.mark.slow
def test_malformed_and_overlong_frames_are_left_alone():
    whole = packet("WIDE1-1", "")
    nine = packet(f"{SEVEN}*,WIDE1-1")
    frames = [
        whole,
        *(whole[:length] for length in (15, 21, 22)),  # the rest of `whole` is still in memory
        whole[:17] + bytes([whole[17] | 1]) + whole[18:] + b"odd",
        nine[:14] + nine[14:21] + nine[14:],
        bytes(90),
        packet(text="x" * 489),
        packet("WIDE2-2", "y" * 488),
    ]
    tnc = digipeater()
    assert sent_for(tnc, *frames) == [packet("DIGI-3*", ""), packet("DIGI-3*,WIDE2-1", "y" * 488)]
    assert tnc.counted() == {"received": 9, "sent": 2, "repeated": 2, "not_repeated": 1}


@pytest.mark.slow
def test_it_waits_for_the_channel_and_keeps_no_stale_backlog():
    frames = [packet(text=chr(ord("a") + number) * 250) for number in range(10)]
    tnc = digipeater(duplex="half", persistence="255")
    tnc.run(hear=packet_audio(*frames))
    assert not any(tnc.ptt)
    tnc.run(hear=np.zeros(RATE // 10))
    tnc.finish()
    assert [frame[23:] for frame in frames_in(tnc.audio)] == [frame[23:] for frame in frames[:8]]
    assert tnc.counted()["not_repeated"] == 2
    assert sent_for(tnc, frames[-1])  # one that was left out is no duplicate


def test_repeats_take_turns_with_the_host_whose_acknowledgements_stay_right():
    own = [packet("", f">from the host {number}" * 3, source="DIGI-3") for number in range(3)]
    tnc = digipeater()
    for tag, frame in enumerate(own):
        tnc.write(kiss_frame(bytes([tag, 0]) + frame, Command.ACKMODE))
    tnc.write(kiss_frame(b"half a frame")[:-1])
    tnc.run(hear=audio_of(packet()))
    acknowledged = []
    while not tnc.core["idle"]:
        tnc.run(0.02)
        acknowledged += [len(tnc.ptt) / 200 for frame in tnc.host_frames() if frame[0]]
    assert frames_in(tnc.audio) == [own[0], packet("DIGI-3*"), *own[1:]]
    assert np.diff(acknowledged) == pytest.approx([0.68, 0.46], abs=0.04)


def test_the_beacon_comes_at_its_interval():
    tnc = digipeater(beacon_every="2")
    audio, starts = wait(tnc, 8)
    assert frames_in(audio) == [parse_monitor(BEACON)] * 3
    assert starts == pytest.approx([3, 5, 7], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("interval", "expected"), [(None, [30]), ("257", [31, 288]), ("65535", [31])]
)
def test_the_first_beacon_waits_30_seconds(interval, expected):
    tnc = Station(DESIGN)
    configure(tnc, persistence="255", **({"beacon_every": interval} if interval else {}))
    assert wait(tnc, expected[-1] + 3)[1] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_beacons_do_not_pile_up_behind_a_busy_channel():
    tnc = digipeater(duplex="half", persistence="255", beacon_every="1")
    tnc.run(hear=packet_audio(packet("", "busy"), lead=700))
    assert not any(tnc.ptt)
    configure(tnc, beacon_every="off")
    tnc.run(hear=np.zeros(RATE // 10))
    tnc.finish()
    assert frames_in(tnc.audio) == [parse_monitor(BEACON)]


@pytest.mark.slow
def test_nothing_heard_on_the_buttons_loop_is_repeated_on_the_air():
    bench = PinBench(replace(DESIGN, modem="g3ruh", tx_delay=0.02))
    bench.simulation.watch("pins.ptt")
    bench["button"] = 1
    bench.run(bench.write(b"\xc0\x04\x00\xc0\x02\xff\xc0" + kiss_frame(packet())) + 0.005)
    bench["button"] = 0
    bench.run(0.4)
    assert bench.read().startswith(kiss_frame(packet()))
    assert not bench.simulation.take("pins.ptt").any()


def test_a_frame_that_leaves_the_receiver_just_after_a_loop_is_not_repeated():
    tnc, audio = digipeater(), audio_of(packet())
    tnc.core.simulation.set("force_duplex", 1)
    tnc.run(hear=audio[:-2400])
    tnc.core.simulation.set("force_duplex", 0)
    tnc.run(hear=np.pad(audio[-2400:], (0, RATE // 4)))
    assert tnc.host_frames() == [b"\0" + packet()] and not any(tnc.ptt)
    assert sent_for(tnc, packet())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"digipeater": True, "link": "serial"}, "--digipeater would do nothing.*--link kiss"),
        ({"digipeater": True, "call": "N0CALL-16"}, "is not a call sign"),
        ({"digipeater": True, "beacon_every": 60}, "it goes with --beacon$"),
        ({"digipeater": True, "buffer": 2048, "max_frame": 330}, "need --buffer 4096"),
        ({"beacon": ">x", "hops": 1}, "it goes with --digipeater$"),
        *(({"beacon": text}, "1 to 256 bytes") for text in ("", "a\nb", "ö" * 129, "\udcff")),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Core(Design(**options))
