"""Audio files and pipes, read and written a block at a time."""

import contextlib
import errno
import io
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
import soundfile
from numpy.typing import NDArray

from gateware.errors import UserError

from .pcm import PcmFormat, read_pcm_header, streaming_wav_header

__all__ = ["AudioError", "AudioReader", "is_pipe", "write_audio"]

_Write = Callable[[NDArray[np.int16]], object]

_BLOCK_FRAMES = 4096
_RATES = range(1000, 50_000_001)
_LOUDEST = 2.0**32  # times full scale; floats beyond this would overflow in a filter
_OGG_PAGE_LIMIT = 65_536
_OGG_END_OF_STREAM = 4
_SIGNATURES = (
    *(b"RIFF", b"RIFX", b"RF64", b"riff", b".snd", b"dns.", b"fLaC", b"OggS", b"ID3"),
    *(b"FORM", b"caff", b"NIST", b"Crea"),
)
_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xeb]")


class AudioError(UserError):
    """Audio cannot be read or written. The message is one line, for the user."""


@contextlib.contextmanager
def _quiet_decoders() -> Iterator[None]:
    """The MP3 decoder writes its complaints straight to standard error."""
    # Standard error is the whole process's, so another thread would silence the command itself.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class AudioReader(contextlib.AbstractContextManager["AudioReader"]):
    """The audio at `path`, where `-` is standard input; `raw` describes it if it has no header.

    Plain WAV and AU are read as they arrive, whatever length their header claims. Other formats go
    through libsndfile, from a temporary copy if they come down a pipe. `frames` is the length, if
    known. `blocks` may be called again only if `seekable`.
    """

    def __init__(self, path: str | Path, *, raw: PcmFormat | None = None) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self._resources = contextlib.ExitStack()
        try:
            self._open(path, raw)
        except BaseException as error:
            self._resources.close()
            if isinstance(error, OSError):
                raise AudioError(f"cannot read {self.name}: {error.strerror}") from error
            raise

    def _open(self, path: str | Path, raw: PcmFormat | None) -> None:
        if str(path) == "-" and sys.stdin.isatty():
            raise AudioError("standard input is a terminal; pipe audio into it, or name a file")
        # Not sys.stdin itself, which Python cannot close at exit while a thread waits on it.
        source = os.dup(sys.stdin.fileno()) if str(path) == "-" else path
        self._file: BinaryIO = self._resources.enter_context(open(source, "rb"))  # noqa: SIM115
        self.seekable = self._file.seekable()
        self._pcm, header = read_pcm_header(self._file)
        self._first_bytes = b""
        signed = header.startswith(_SIGNATURES) or self.name.lower().endswith(".mp3")
        if raw and header and not signed:
            self._pcm, self._first_bytes = raw, header
        if self._pcm:
            self.rate, self.channels = self._pcm.rate, self._pcm.channels
            self._start = self._file.tell() if self.seekable else 0
            self.frames = self._pcm.size // self._pcm.frame_size if self._pcm.size else None
        elif not header:
            raise AudioError(f"{self.name} is empty")
        elif signed or _MP3_FRAME.match(header) or (self.seekable and not is_raw_name(path)):
            self._open_container(header, signed=signed)
        else:  # not copied first, since a pipe of raw samples may never end
            raise self._unknown()
        if self.rate not in _RATES:
            raise AudioError(f"{self.name} claims {self.rate} samples a second, which cannot be")

    def _unknown(self) -> AudioError:
        return AudioError(
            f"{self.name} is not audio in a known format (WAV, FLAC, Ogg, AU, MP3); if it is raw "
            "samples, signed 16-bit and little-endian, give their --rate"
        )

    def _open_container(self, header: bytes, *, signed: bool) -> None:
        if not self.seekable:
            copy = cast(BinaryIO, self._resources.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
            copy.write(header)
            shutil.copyfileobj(self._file, copy)
            self._file, self.seekable = copy, True
        try:
            with self._container() as sound:
                self.rate, self.channels = sound.samplerate, sound.channels
                self.frames = sound.frames if sound.frames < 2**62 else None
        except soundfile.SoundFileError as error:
            damaged = AudioError(f"{self.name} is cut off or damaged before its first sample")
            raise (damaged if signed else self._unknown()) from error

    def _container(self) -> soundfile.SoundFile:
        # By number: given the file, soundfile goes by its name and prints each seek that fails.
        self._file.flush()
        os.lseek(self._file.fileno(), 0, os.SEEK_SET)
        with _quiet_decoders():
            return soundfile.SoundFile(os.dup(self._file.fileno()))

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def blocks(self) -> Iterator[NDArray[np.float32]]:
        """Arrays of frames by channels, where 1 is full scale.

        Audio that is empty or stops short raises AudioError, after all that it did hold.
        """
        frames = 0
        try:
            for block in self._pcm_blocks(self._pcm) if self._pcm else self._container_blocks():
                frames += len(block)
                yield np.nan_to_num(block, posinf=0, neginf=0).clip(-_LOUDEST, _LOUDEST)
        except EOFError:
            raise AudioError(
                f"{self.name} is cut off or damaged after {frames / self.rate:.2f} s"
            ) from None
        if not frames:
            raise AudioError(f"{self.name} holds no samples")

    def _pcm_blocks(self, pcm: PcmFormat) -> Iterator[NDArray[np.float32]]:
        if self.seekable:
            self._file.seek(self._start)
        left, held = pcm.size or sys.maxsize, self._first_bytes
        # A pipe's samples are passed on as they come.
        read = getattr(self._file, "read1", self._file.read)
        while left and (chunk := read(min(left, _BLOCK_FRAMES * pcm.frame_size))):
            left -= len(chunk)
            held += chunk
            if whole := len(held) - len(held) % pcm.frame_size:
                yield pcm.decode(held[:whole])
                held = held[whole:]
        if pcm.size and left >= pcm.frame_size:
            raise EOFError

    def _container_blocks(self) -> Iterator[NDArray[np.float32]]:
        frames = 0
        with self._container() as sound:
            while True:
                try:
                    with _quiet_decoders():
                        block = sound.read(_BLOCK_FRAMES, "float32", always_2d=True)
                except soundfile.SoundFileError:
                    raise EOFError from None
                if not len(block):
                    break
                frames += len(block)
                yield block
            kind = sound.format
        # An MP3 file's length may be only an estimate.
        short = frames < (self.frames or 0) * (0.95 if kind == "MP3" else 1)
        if short or (kind == "OGG" and not self._ends_ogg_stream()):
            raise EOFError

    def _ends_ogg_stream(self) -> bool:
        self._file.seek(max(0, self._file.seek(0, io.SEEK_END) - 2 * _OGG_PAGE_LIMIT))
        page = self._file.read().rpartition(b"OggS\0")[2]
        if len(page) < 22:
            return False
        segments = page[21]
        whole = len(page) >= 22 + segments + sum(page[22 : 22 + segments])
        return whole and bool(page[0] & _OGG_END_OF_STREAM)


def is_pipe(path: str | Path) -> bool:
    """Whether `path` is `-`, a named pipe or a device."""
    place = Path(path)
    return str(path) == "-" or (place.exists() and not place.is_file() and not place.is_dir())


def unread_bytes(path: str | Path) -> int:
    """What has been written to the pipe at `path` and not yet read; 0 where that is unknown."""
    try:
        import fcntl
        import termios

        if not is_pipe(path):
            return 0
        pipe = os.dup(1) if str(path) == "-" else os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        with open(pipe, "wb", buffering=0):
            return int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)
    except (ImportError, OSError):
        return 0


def raw_format(rate: int | None, channels: int = 1) -> PcmFormat | None:
    """What `--rate` says of samples with no header."""
    return PcmFormat(rate, channels) if rate else None


def is_raw_name(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".raw", ".pcm", ".s16")


def write_audio(
    path: str | Path,
    blocks: Iterable[NDArray[np.int16]],
    *,
    rate: int,
    channels: int = 1,
    raw_pipe: bool = False,
) -> int:
    """Write `blocks` in the format that `path`'s ending names, and return how many frames.

    A pipe gets WAV, or with `raw_pipe` bare 16-bit samples. A file is replaced only once the new
    one is whole.
    """
    frames = 0
    header = b"" if raw_pipe else streaming_wav_header(rate, channels)
    with _pipe_sink(path, header) if is_pipe(path) else _file_sink(path, rate, channels) as write:
        for block in blocks:
            write(block)
            frames += len(block)
    return frames


@contextlib.contextmanager
def _pipe_sink(path: str | Path, header: bytes) -> Iterator[_Write]:
    if str(path) == "-" and sys.stdout.isatty():
        raise AudioError("standard output is a terminal; pipe it into a player, or name a file")
    with open(os.dup(sys.stdout.fileno()) if str(path) == "-" else path, "wb") as pipe:

        def write(block: NDArray[np.int16]) -> None:
            pipe.write(block.astype("<i2").tobytes())
            pipe.flush()

        pipe.write(header)
        yield write


@contextlib.contextmanager
def _file_sink(path: str | Path, rate: int, channels: int) -> Iterator[_Write]:
    target = Path(os.path.realpath(path))
    kind = target.suffix[1:].upper() or "WAV"
    if kind not in soundfile.available_formats():
        raise AudioError(f"cannot tell what format {path} should be; end it in .wav, .flac or .au")
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        partial.touch()
        subtype = "PCM_16" if soundfile.check_format(kind, "PCM_16") else None
        with soundfile.SoundFile(partial, "w", rate, channels, subtype, format=kind) as sound:
            yield sound.write
        partial.replace(target)
    except (OSError, soundfile.SoundFileError) as error:
        reason = getattr(error, "strerror", None) or getattr(error, "error_string", error)
        raise AudioError(f"cannot write {path}: {reason}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
