"""Remakes the pictures in this folder from the running app.

Needs the dev extra and the font DejaVu Sans Mono (Debian: fonts-dejavu-core). Run: python screenshots/make.py
"""

import asyncio
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from rich.cells import cell_len

from fatview.learn.course import begin
from fatview.learn.demo import START_LOCATION, build_demo
from fatview.learn.exfat_sample import build_exfat
from fatview.learn.lesson import find_lesson
from fatview.learn.throwaway import throwaway
from fatview.ui.app import FatviewApp

# In pixels.
CELL_WIDTH = 9
CELL_HEIGHT = 18
CAPTION_HEIGHT = 30
CAPTION_COLOUR = (255, 198, 109)
SHOT_MILLISECONDS = 2600
DEFAULT_COLOUR = (128, 128, 128)
FONTS = [ImageFont.truetype(f"DejaVuSansMono{weight}.ttf", 15) for weight in ("", "-Bold")]


def rgb(colour):
    return tuple(colour.get_truecolor()) if colour else DEFAULT_COLOUR


def picture_of(app):
    picture = Image.new("RGB", (app.size.width * CELL_WIDTH, app.size.height * CELL_HEIGHT))
    pen = ImageDraw.Draw(picture)
    for row, strip in enumerate(app.screen._compositor.render_strips()):
        x = 0
        y = row * CELL_HEIGHT
        for text, style, _ in strip:
            ink = rgb(style.bgcolor if style.reverse else style.color)
            paper = rgb(style.color if style.reverse else style.bgcolor)
            for char in text:
                width = cell_len(char) * CELL_WIDTH
                pen.rectangle((x, y, x + width, y + CELL_HEIGHT), fill=paper)
                pen.text((x, y), char, font=FONTS[bool(style.bold)], fill=ink)
                if style.underline:
                    pen.line((x, y + CELL_HEIGHT - 2, x + width, y + CELL_HEIGHT - 2), fill=ink)
                x += width
    return picture


def in_few_colours(picture):
    return picture.quantize(256, dither=Image.Dither.NONE, method=Image.Quantize.MAXCOVERAGE)


def draw(app, path):
    in_few_colours(picture_of(app)).save(path, optimize=True)


@contextmanager
def disk(build, name, location):
    with throwaway(build().save, name) as document:
        yield FatviewApp(document, None if location is None else document.offset_of(location))


@contextmanager
def lesson(name):
    with begin(find_lesson(name)) as course:
        yield FatviewApp(course.document, course=course)


def formatted_demo():
    """The demo disk, with its first partition emptied as a quick format does it."""
    builder = build_demo()
    volume = builder.document.disk.volume("p1")
    for entry in volume.tree.walk(volume.root):
        for cluster in volume.chain_of(entry):
            builder.document.set(f"p1:fat:{cluster}", {"next": "free"})
    for extent in volume.extents(volume.chain_of(volume.root)):
        builder.document.write(extent.offset, bytes(extent.size))
    return builder


async def take(name, scene, size, *keys):
    with scene as app:
        async with app.run_test(size=size) as pilot:
            await pilot.pause(1)
            await pilot.press(*keys)
            await pilot.pause(1)
            draw(app, Path(__file__).with_name(f"{name}.png"))


def captioned(picture, words):
    framed = Image.new("RGB", (picture.width, picture.height + CAPTION_HEIGHT), CAPTION_COLOUR)
    framed.paste(picture)
    middle = (picture.width // 2, picture.height + CAPTION_HEIGHT // 2)
    ImageDraw.Draw(framed).text(middle, words, font=FONTS[1], fill="black", anchor="mm")
    return in_few_colours(framed)


async def film(name, scene, size, *shots):
    """Each shot is its caption and its keys."""
    frames = []
    with scene as app:
        async with app.run_test(size=size) as pilot:
            for words, *keys in shots:
                await pilot.press(*keys)
                await pilot.pause(1.5)
                frames.append(captioned(picture_of(app), words))
    path = Path(__file__).with_name(f"{name}.gif")
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=SHOT_MILLISECONDS, loop=0)


async def main():
    def demo(location=START_LOCATION):
        return disk(build_demo, "demo.img", location)

    await film(
        "tour",
        demo(None),
        (120, 32),
        ("A disk opens with its summary",),
        ("Ctrl+F finds a file among all volumes", "ctrl+f", *"holi"),
        ("All four panes show its entry", "enter"),
        ("Enter follows it into the FAT", "enter"),
        ("e edits a field, and keeps the other FAT in step", "e", *"free"),
        ("The check sees the pending edit at once", "enter", "wait:1000", "k"),
        ("Ctrl+S reviews it; nothing is written before that", "escape", "ctrl+s"),
        ("P previews a file, a deleted one too", "escape", "u", "ctrl+f", *"img3", "wait:500", "enter", "P"),
    )
    await take("editor", demo(), (160, 40), "3", *["down"] * 6)
    await take("light", demo("p1:boot"), (120, 36), "t", "3", "end", "up", "up")
    await take("small", demo("p6:fat:5"), (80, 24), "4")
    await take("edit", demo("p1:fat:25"), (120, 36), "e", *"free")
    await take("review", demo(), (120, 36), "e", *"FILM.AVI", "enter", "ctrl+s")
    await take("findings", demo("p1:fat:25"), (120, 36), "e", "5", "0", "enter", "k")
    answers = ("a", *"49", "enter", "g", *"194146", "enter", "a", *"49-52,37,32", "enter")
    await take("lesson", lesson("chain"), (160, 32), *answers)
    to_a_photo = ("wait:3000", "left", "left", "down", "right", "down", "right", "down")
    await take("rescue", disk(formatted_demo, "card.img", "p1:boot"), (160, 40), "1", "r", *to_a_photo)
    await take("exfat", disk(build_exfat, "card.img", "/Holiday video.avi"), (120, 36), "3", "right", "down")


if __name__ == "__main__":
    asyncio.run(main())
