"""IL2P, Nino Carrillo's framing for AX.25: versions 0.4 to 0.6."""

from .intact import Il2pDecoder

__all__ = ["Il2pDecoder"]
