"""The audio that users have, through the reader and the gateware."""

import io
import os
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from gateware.design import Design
from sim.audio import AudioError, AudioReader, write_audio
from sim.audio.conditioning import modem_samples
from sim.board.core import CoreSimulation
from tests.support import packet_audio, ui_frame

FRAMES = [ui_frame(b"first"), ui_frame(b"second")]


def sound(rate=44_100):
    silence = np.zeros(rate // 10)
    bursts = [np.append(packet_audio(frame, rate=rate, lead=15), silence) for frame in FRAMES]
    return np.concatenate(bursts) / 32768


def file_bytes(audio, rate=44_100, subtype=None, kind="WAV"):
    soundfile.write(file := io.BytesIO(), audio, rate, subtype, format=kind)
    return file.getvalue()


@pytest.fixture
def decode(tmp_path):
    """Frames are added to `heard`, so that those before an error can be seen."""

    def run(content, heard=None, **options):
        heard = [] if heard is None else heard
        (path := tmp_path / "audio").write_bytes(content)
        board = CoreSimulation(Design())
        with AudioReader(path) as reader:
            weakest = board.core.modem.weakest_level
            blocks = modem_samples(reader, rate=board.sample_rate, weakest=weakest, **options)
            for part in board.decode(blocks):
                heard += part.frames
        return heard

    return run


@pytest.mark.parametrize(
    ("kind", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 11_025),
        ("WAV", "PCM_16", 8000),
        ("WAV", "PCM_24", 96_000),
        ("WAV", "PCM_32", 48_000),
        ("WAV", "FLOAT", 44_100),
        ("WAV", "DOUBLE", 13_200),
        ("WAV", "ULAW", 8000),
        ("WAV", "IMA_ADPCM", 22_050),
        ("WAVEX", "PCM_24", 192_000),
        ("RF64", "PCM_16", 48_000),
        ("AU", "PCM_S8", 9600),
        ("AU", "ULAW", 8000),
        ("FLAC", "PCM_16", 44_100),
        ("OGG", "VORBIS", 44_100),
        ("MP3", None, 44_100),
    ],
)
def test_formats(decode, kind, subtype, rate):
    assert decode(file_bytes(sound(rate), rate, subtype, kind)) == FRAMES


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda audio: audio * 1e-4, id="quiet"),
        pytest.param(lambda audio: np.clip(audio * 30, -1, 1), id="clipped"),
        pytest.param(lambda audio: audio * 30_000, id="floats far past full scale"),
        pytest.param(lambda audio: audio / 20 + 0.7, id="offset"),
        pytest.param(lambda audio: np.append([np.nan, np.inf], audio), id="not numbers"),
        pytest.param(lambda audio: np.stack([audio, 0 * audio], 1), id="right dead"),
        pytest.param(lambda audio: np.stack([0 * audio + 0.6, audio], 1), id="left dead"),
        pytest.param(lambda audio: np.stack([audio, -audio], 1), id="sides opposed"),
    ],
)
def test_levels_and_channels(decode, spoil):
    assert decode(file_bytes(spoil(sound()), subtype="FLOAT")) == FRAMES


def test_a_channel_can_be_chosen(decode):
    stereo = file_bytes(np.stack([sound(), 0 * sound()], 1))
    assert decode(stereo, channel=2) == []
    with pytest.raises(AudioError, match="no channel 3"):
        decode(stereo, channel=3)


def test_list_chunk_of_odd_length_before_the_data(decode):
    plain = file_bytes(sound())
    assert decode(plain[:36] + b"LIST\5\0\0\0INFOx\0" + plain[36:]) == FRAMES


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_wav_with_no_length(decode, size):
    plain = file_bytes(sound())
    assert decode(plain[:40] + struct.pack("<I", size) + plain[44:]) == FRAMES


@pytest.mark.parametrize("kind", ["WAV", "AU", "FLAC", "OGG", "MP3"])
def test_cut_off_file_gives_its_frames_and_then_an_error(decode, kind):
    hiss = np.random.default_rng(0).normal(0, 0.1, 2 * 44_100)
    whole, heard = file_bytes(np.append(sound(), hiss), kind=kind), []
    with pytest.raises(AudioError, match="cut off or damaged after"):
        decode(whole[: len(whole) * 4 // 5], heard)
    assert heard == FRAMES


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is empty"),
        (b"N0CALL>APRS:this is text\n" * 99, "not audio in a known format"),
        (b"RIFF\0\0", "before its first sample"),
        (file_bytes(np.zeros(0)), "holds no samples"),
    ],
    ids=["empty", "text", "header cut", "no samples"],
)
def test_what_is_not_audio(decode, content, complaint):
    with pytest.raises(AudioError, match=complaint):
        decode(content)


def test_written_file_is_read_by_sox(peer, tmp_path):
    samples = np.arange(-500, 500, dtype=np.int16)
    assert write_audio(tmp_path / "out.flac", np.split(samples, 4), rate=8000) == 1000
    raw = subprocess.check_output([peer("sox"), tmp_path / "out.flac", "-t", "s16", "-L", "-"])
    assert raw == samples.astype("<i2").tobytes()


def test_failed_write_keeps_the_old_file(tmp_path):
    def blocks():
        yield np.zeros(10, np.int16)
        raise KeyboardInterrupt

    (path := tmp_path / "out.wav").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_audio(path, blocks(), rate=8000)
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "complaint"), [("out.txt", "what format"), ("nowhere/out.wav", "No such file")]
)
def test_bad_output_name(tmp_path, name, complaint):
    with pytest.raises(AudioError, match=complaint):
        write_audio(tmp_path / name, [], rate=8000)


def test_a_reader_in_another_thread_leaves_standard_error_alone(tmp_path, monkeypatch, capfd):
    soundfile.write(tmp_path / "in.flac", np.zeros(100), 8000)
    read = soundfile.SoundFile.read

    def read_while_the_command_speaks(*arguments, **options):
        os.write(2, b"Board 1 is at")
        return read(*arguments, **options)

    monkeypatch.setattr(soundfile.SoundFile, "read", read_while_the_command_speaks)
    with AudioReader(tmp_path / "in.flac") as reader, ThreadPoolExecutor(1) as pool:
        pool.submit(list, reader.blocks()).result()
    assert "Board 1 is at" in capfd.readouterr().err
