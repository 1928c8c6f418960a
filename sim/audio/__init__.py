"""Audio files, pipes and sound cards."""

from .files import AudioError, AudioReader, is_pipe, write_audio

__all__ = ["AudioError", "AudioReader", "is_pipe", "write_audio"]
