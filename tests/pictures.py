"""Test pictures, made in code."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont


def photo(width=192, height=144, seed=0):
    """Coloured detail at every scale, with a few hard edges and some grain."""
    random = np.random.default_rng(seed)
    values = np.full((height, width, 3), 125.0)
    for cell in (96, 48, 24, 12, 6, 3):
        shape = (height // cell + 2, width // cell + 2)
        layer = random.normal(size=(*shape, 1)) + 0.4 * random.normal(size=(*shape, 3))
        for channel in range(3):
            plane = Image.fromarray(layer[..., channel].astype(np.float32))
            values[..., channel] += np.asarray(plane.resize((width, height), Image.BICUBIC)) * 2.6 * cell**0.5
    y, x = np.mgrid[:height, :width]
    for _ in range(6):
        cx, cy, radius = random.random(3) * (width, height, min(width, height) / 4)
        values[(x - cx) ** 2 + (y - cy) ** 2 < radius**2] += random.normal(0, 25, 3)
    values += random.normal(0, 1.5, (height, width, 1))
    return Image.fromarray(values.clip(0, 255).astype(np.uint8))


def screenshot(width=320, height=200):
    image = Image.new("RGB", (width, height), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(13)
    draw.rectangle((0, 0, width, 28), fill="#24405e")
    draw.text((8, 6), "Quarterly figures", font=font, fill="white")
    for row, top in enumerate(range(40, height - 16, 20)):
        draw.text(
            (8, top), f"Row {row}: {row * 7919 % 1000} units", font=font, fill="#b22" if row % 3 else "#222"
        )
        draw.rectangle(
            (width // 2, top + 2, width // 2 + 10 + row * 37 % (width // 3), top + 12), fill="#3b82c4"
        )
    return image


def logo(size=160):
    """A shaded disc with a soft edge and a hole, on a transparent background."""
    mask = Image.new("L", (size, size))
    draw = ImageDraw.Draw(mask)
    draw.ellipse((size * 0.1, size * 0.1, size * 0.9, size * 0.9), fill=255)
    draw.rectangle((size * 0.4, size * 0.4, size * 0.6, size * 0.6), fill=0)
    ramp = Image.linear_gradient("L").resize((size, size))
    blue = Image.new("L", (size, size), 200)
    return Image.merge("RGBA", (ramp, ramp.rotate(90), blue, mask.filter(ImageFilter.GaussianBlur(1.5))))


def encode(image, format, **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def picture_of(image):
    from autoq.image.picture import Picture, pixels_of

    return Picture.of(pixels_of(image if isinstance(image, Image.Image) else Image.fromarray(image)))


def measured(original, other):
    """The scores of one file against another in the same colour space."""
    from autoq.image.read import read_picture
    from autoq.metrics.score import Scorer

    return Scorer(read_picture(original)).measure(read_picture(other))


def on_background(subject, side, colour, noise=0):
    """`subject` off the block grid in a plain square, and the box that it fills."""
    background = np.asarray(Image.new("RGB", (side, side), colour)) + np.random.default_rng(0).normal(
        0, noise, (side, side, 1)
    )
    image = Image.fromarray(background.round().clip(0, 255).astype(np.uint8))
    left, top = (side - subject.width) // 2 + 3, (side - subject.height) // 2 + 5
    image.paste(subject, (left, top))
    return image, (left, top, left + subject.width, top + subject.height)
