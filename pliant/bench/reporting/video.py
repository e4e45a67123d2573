"""Writing pictures as a video."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from pliant.core.files import replacing
from pliant.core.optional_deps import require
from pliant.core.validation import InputError, one_of
from pliant.sim.rendering.camera import HEIGHT, WIDTH

FRAME_RATE = 25
LONGEST_GIF = 30.0  # s; it is held in memory
_CODECS = {".mp4": "libx264", ".mov": "libx264", ".mkv": "libx264", ".webm": "libvpx-vp9"}


@contextmanager
def video_writer(path: Path, seconds: float) -> Iterator[Callable[[Any], None]]:
    """Yield a function that takes each frame. The file appears only if the block succeeds."""
    kind = one_of("kind of video", path.suffix.lower(), [*_CODECS, ".gif"])
    if kind == ".gif" and seconds > LONGEST_GIF:
        raise InputError(f"A GIF holds up to {LONGEST_GIF:g} s. Give --seconds, or write an .mp4.")
    with replacing(path) as draft:
        yield from _gif(draft) if kind == ".gif" else _film(draft, _CODECS[kind])


def _gif(path: Path) -> Iterator[Callable[[Any], None]]:
    frames: list[Image.Image] = []
    yield lambda frame: frames.append(Image.fromarray(frame).quantize(method=Image.Quantize.FASTOCTREE))
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=1000 // FRAME_RATE, loop=0)


def _film(path: Path, codec: str) -> Iterator[Callable[[Any], None]]:
    av = require("video", "av")
    with av.open(str(path), "w") as film:
        stream = film.add_stream(codec, FRAME_RATE, width=WIDTH, height=HEIGHT, pix_fmt="yuv420p")
        yield lambda frame: film.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        film.mux(stream.encode())
