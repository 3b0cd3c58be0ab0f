"""Sound and video made by ffmpeg, and real cameras' files where they are installed."""

import tempfile
from functools import cache
from pathlib import Path

import pytest

from tests.support.judges import run

SAMPLES = Path("/usr/share/forensics-samples/original-files")
SHARED = Path(__file__).parents[3] / "shared" / "media"
H264 = "-c:v libx264 -preset ultrafast -pix_fmt yuv420p"
VIDEOS = {
    "h264.mp4": f"{H264} -c:a aac",
    "moov-first.mp4": f"{H264} -c:a aac -movflags faststart",
    "slices.mp4": f"{H264} -x264-params slices=4:aud=1:bframes=2 -c:a aac",
    "fragments.mp4": f"{H264} -g 5 -c:a aac -movflags frag_keyframe+empty_moov",
    "relative-fragments.mp4": f"{H264} -g 5 -c:a aac -movflags frag_keyframe+default_base_moof",
    "h265.mp4": "-c:v libx265 -preset ultrafast -x265-params log-level=none -pix_fmt yuv420p -c:a aac",
    "mjpeg.mov": "-c:v mjpeg -q:v 12 -c:a pcm_s16le",
    "mpeg4.3gp": "-c:v mpeg4 -q:v 8 -c:a aac",
    "mjpeg.avi": "-c:v mjpeg -q:v 12 -c:a pcm_s16le",
    "h264.avi": f"{H264} -c:a libmp3lame",
}


@cache
def record(name, options, seed=1, seconds=1.0, size="96x64"):
    """A different recording for each seed. With no size it is only sound."""
    inputs = ["-f", "lavfi", "-i", f"anoisesrc=r=16000:seed={seed}:a=0.3"]
    if size:
        inputs += ["-f", "lavfi", "-i", f"testsrc2=s={size},noise=alls=30:allf=t:all_seed={seed}"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        run("ffmpeg", "-v", "error", *inputs, "-t", seconds, "-threads", 1, *options.split(), path)
        return path.read_bytes()


def video(name, **settings):
    return record(name, VIDEOS[name], **settings)


def real(name):
    for path in (SAMPLES / name, SHARED / name):
        if path.exists():
            return path.read_bytes()
    return pytest.skip(f"{name} is not here")
