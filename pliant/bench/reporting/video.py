"""Writing pictures as a video."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from PIL import Image

from pliant.core.files import replacing
from pliant.core.optional_deps import require
from pliant.core.validation import InputError, one_of
from pliant.sim.rendering.camera import HEIGHT, WIDTH

FRAME_RATE = 25  # Hz
MAX_GIF_SECONDS = 30.0  # all of a GIF's frames are held in memory
_CODECS = {".mp4": "libx264", ".mov": "libx264", ".mkv": "libx264", ".webm": "libvpx-vp9"}

AddFrame: TypeAlias = Callable[[Any], None]  # takes an RGB image of bytes, shape (HEIGHT, WIDTH, 3)


@contextmanager
def video_writer(path: Path, seconds: float) -> Iterator[AddFrame]:
    """Yield a function that takes each frame of a video that will last `seconds`.

    The suffix of `path` chooses the format. The file appears only if the block succeeds.
    """
    suffix = one_of("kind of video", path.suffix.lower(), [*_CODECS, ".gif"])
    if suffix == ".gif" and seconds > MAX_GIF_SECONDS:
        raise InputError(f"A GIF holds up to {MAX_GIF_SECONDS:g} s. Give --seconds, or write an .mp4.")
    with replacing(path) as draft:
        writer = _gif_writer(draft) if suffix == ".gif" else _codec_writer(draft, _CODECS[suffix])
        with writer as add_frame:
            yield add_frame


@contextmanager
def _gif_writer(path: Path) -> Iterator[AddFrame]:
    frames: list[Image.Image] = []

    def add_frame(frame: Any) -> None:
        frames.append(Image.fromarray(frame).quantize(method=Image.Quantize.FASTOCTREE))

    yield add_frame
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=1000 // FRAME_RATE, loop=0)


@contextmanager
def _codec_writer(path: Path, codec: str) -> Iterator[AddFrame]:
    av = require("video", "av")
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, FRAME_RATE, width=WIDTH, height=HEIGHT, pix_fmt="yuv420p")

        def add_frame(frame: Any) -> None:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))

        yield add_frame
        container.mux(stream.encode())  # flush the frames that the encoder still holds
