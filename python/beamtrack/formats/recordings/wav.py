"""WAV files whose channels are I and Q of each tuner in turn. libsndfile reads them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...optional import optional
from .samples import Recording, SampleFile


@dataclass(frozen=True)
class _Wav(SampleFile):
    def read(self, start: int, count: int) -> np.ndarray:
        parts, _ = optional("soundfile", "a WAV file").read(self.path, count, start, dtype="float32", always_2d=True)
        if len(parts) != count:
            raise ValueError(f"{self.path} became shorter while it was read")
        return np.asarray(parts).view(np.complex64)


def is_wav(path: Path) -> bool:
    """Tell by its first bytes."""
    with path.open("rb") as file:
        return file.read(4) in (b"RIFF", b"RF64", b"riff")


def read_wav(paths: list[Path]) -> Recording:
    """Open one file, or one for each tuner."""
    soundfile, files, rates = optional("soundfile", "a WAV file"), [], set()
    for path in paths:
        try:
            info = soundfile.info(path)
        except RuntimeError as error:
            raise ValueError(f"{path.name} is no WAV file that can be read: {error}") from None
        if info.channels % 2:
            raise ValueError(f"{path.name} has {info.channels} channels; each tuner needs two, for I and Q")
        files.append(_Wav(path, np.dtype("<f4"), info.channels // 2, info.frames))
        rates.add(float(info.samplerate))
    if len(rates) > 1:
        raise ValueError("the WAV files differ in sample rate, so they are not one array")
    return Recording(paths[0].name, list(files), sample_rate=rates.pop())
