"""Small files of the kinds that break image optimizers."""

import struct
import zlib

import numpy as np
from PIL import ExifTags, Image, ImageCms, PngImagePlugin

from autoq.image import icc
from autoq.image.containers import png
from autoq.image.metadata import Chunk
from tests.image import heif
from tests.pictures import encode, logo, photo

P3 = (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
WIDE_PROFILE = icc.write_profile(icc.colourants_of(P3), icc.parametric_curve(1.8))
SWAPPED_PROFILE = icc.write_profile(icc.colourants_of(P3)[:, ::-1], icc.parametric_curve(2.2))
GREY_PROFILE = WIDE_PROFILE.replace(b"RGB XYZ ", b"GRAYXYZ ").replace(b"rTRC", b"kTRC")
SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:exif="http://ns.adobe.com/exif/1.0/" '
    'exif:GPSLatitude="50,56N"><dc:rights><rdf:Alt><rdf:li>© R &amp; D</rdf:li></rdf:Alt></dc:rights>'
    "</rdf:Description></rdf:RDF></x:xmpmeta>"
).encode()
RIGHTS_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:ai="http://iptc.org/std/Iptc4xmpExt/2008-02-29/" '
    b'xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" xmlns:plus="http://ns.useplus.org/ldf/xmp/1.0/" '
    b'xmlns:r="http://ns.adobe.com/xap/1.0/rights/" xmlns:p="http://ns.google.com/photos/1.0/panorama/" '
    b'photoshop:Credit="A &quot;B&quot; &lt;C&gt;" photoshop:City="Private" p:PoseHeadingDegrees="225" '
    b"p:FullPanoWidthPixels='192' p:FullPanoHeightPixels='200' p:CroppedAreaImageWidthPixels='192'>"
    b"<p:CroppedAreaImageHeightPixels>144</p:CroppedAreaImageHeightPixels>"
    b"<p:CroppedAreaTopPixels>40</p:CroppedAreaTopPixels><r:WebStatement>urn:licence</r:WebStatement>"
    b'<ai:DigitalSourceType rdf:resource="urn:trainedAlgorithmicMedia"/>'
    b"<plus:DataMining>urn:no</plus:DataMining>"
    b'<plus:Licensor><rdf:Seq><rdf:li><rdf:Description plus:LicensorURL="urn:shop" '
    b'plus:LicensorCity="Private"/></rdf:li></rdf:Seq></plus:Licensor>'
    b"</rdf:Description></rdf:RDF></x:xmpmeta>"
)


def jpeg(image=None, **options):
    return encode(image or photo(), "JPEG", **{"quality": 97, "subsampling": 0, **options})


def camera_exif(orientation=1):
    tags = Image.Exif()
    tags.update({0x0112: orientation, 0x010F: "Maker", 0x013B: "An Author", 0x8298: "Some rights"})
    tags.get_ifd(ExifTags.IFD.GPSInfo).update({1: "N", 2: (50.0, 56.0, 0.0)})
    return tags.tobytes()


def png_with(*chunks, image=None):
    header, *rest = png.chunks_of(encode(image or photo(), "PNG"))[0]
    return png.assemble([header, *(Chunk(*chunk) for chunk in chunks), *rest])


def png_with_text(**texts):
    info = PngImagePlugin.PngInfo()
    for keyword, text in texts.items():
        info.add_text(keyword, text, zip=True)
    return encode(photo(), "PNG", pnginfo=info)


def raw_png(samples, colour_type, *chunks, depth=16, rows=None):
    """A PNG that Pillow cannot write, from height × width × channels samples."""
    height, width = samples.shape[:2]
    if depth < 8:
        bits = np.unpackbits(samples.astype(np.uint8), axis=2)[..., -depth:].reshape(height, -1)
        samples = np.packbits(bits, axis=1)
    stream = b"".join(b"\0" + row.astype(">u2" if depth == 16 else "u1").tobytes() for row in samples[:rows])
    header = Chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0))
    return png.assemble([header, *(Chunk(*chunk) for chunk in chunks), Chunk(b"IDAT", zlib.compress(stream))])


def deep_samples():
    return np.asarray(photo()).astype(np.uint16) * 256 + np.random.default_rng(0).integers(
        256, size=(144, 192, 3)
    )


def with_segment(data, marker, payload):
    return data[:2] + marker + struct.pack(">H", len(payload) + 2) + payload + data[2:]


def gain_map_jpeg():
    packet = b'<x:xmpmeta xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"/>'
    return jpeg(xmp=packet) + jpeg(photo(48, 36).convert("L"), xmp=packet)


def keyed_png():
    image = photo()
    image.paste((255, 0, 255), (0, 0, 60, 144))
    return encode(image, "PNG", transparency=(255, 0, 255))


def sizing_exif(density=(144, 144), shown=(96, 72), orientation=1):
    """EXIF by which browsers show a JPEG of `photo()` at another size."""
    tags = Image.Exif()
    tags.update({0x0112: orientation, 0x011A: density[0], 0x011B: density[1], 0x0128: 2})
    tags.get_ifd(ExifTags.IFD.Exif).update({0xA002: shown[0], 0xA003: shown[1]})
    return tags.tobytes()


def profile_with(tags, header=WIDE_PROFILE[:128]):
    table, at = b"", 132 + 12 * len(tags)
    for name, body in tags.items():
        table += struct.pack(">4sII", name, at, len(body))
        at += len(body)
    return at.to_bytes(4) + header[4:] + len(tags).to_bytes(4) + table + b"".join(tags.values())


def press_profile():
    """Built as a press's is, as a table from four inks to CIELAB."""
    inks = np.stack(np.meshgrid(*[np.linspace(0, 1, 11)] * 4, indexing="ij"), axis=-1).reshape(-1, 4)
    lightness = 100 * (1 - inks * (0.4, 0.47, 0.07, 0.85)).prod(axis=1)
    chroma = inks[:, :3] @ [(-25, -35), (55, -3), (-5, 70)] * (1 - inks[:, 3:])
    grid = np.column_stack([lightness * 2.55, chroma + 128]).round().astype("u1").tobytes()
    identity, line = (np.eye(3) * 65536).astype(">i4").tobytes(), bytes(range(256))
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 11, 0]) + identity + line * 4 + grid + line * 3
    header = WIDE_PROFILE[:8] + b"\2\x10\0\0prtrCMYKLab " + WIDE_PROFILE[24:128]
    return profile_with({b"wtpt": icc.read_tags(WIDE_PROFILE)[b"wtpt"], b"A2B0": table}, header)


def _gamma(value):
    return b"gAMA", struct.pack(">I", value)


# What a browser shows of each must survive in every output format.
SHOWN_BY_BROWSERS = {
    "progressive": lambda: jpeg(progressive=True, subsampling=2),
    "grey jpeg": lambda: jpeg(photo().convert("L")),
    "rgb jpeg": lambda: jpeg(keep_rgb=True),
    "cmyk": lambda: jpeg(photo().convert("CMYK")),
    "cmyk under a profile": lambda: jpeg(photo().convert("CMYK"), icc_profile=press_profile()),
    "density-corrected": lambda: jpeg(exif=sizing_exif()),
    "stretched and turned": lambda: jpeg(exif=sizing_exif((144, 72), (96, 144), orientation=6)),
    "cropped avif": lambda: heif.avif(heif.clap(0, 0, 150, 100)),
    "cropped and turned avif": lambda: heif.avif(heif.clap(0, 0, 151, 101), heif.box(b"irot", b"\1")),
    "wide profile": lambda: jpeg(icc_profile=WIDE_PROFILE),
    "grey profile": lambda: jpeg(photo().convert("L"), icc_profile=GREY_PROFILE),
    "broken profile": lambda: jpeg(icc_profile=WIDE_PROFILE[:200]),
    "turned jpeg": lambda: jpeg(exif=camera_exif(6)),
    "mirrored png": lambda: encode(photo(), "PNG", exif=camera_exif(5)),
    "tagged webp": lambda: encode(photo(), "WEBP", quality=98, exif=camera_exif(6)),
    "turned avif": lambda: encode(photo(), "AVIF", quality=95, speed=10, exif=camera_exif(7)),
    "swapped profile": lambda: encode(photo(), "PNG", icc_profile=SWAPPED_PROFILE),
    "grey under an rgb profile": lambda: encode(
        photo().convert("L").convert("RGB"), "PNG", icc_profile=WIDE_PROFILE
    ),
    "linear gamma": lambda: png_with(_gamma(100000)),
    "grey gamma": lambda: png_with(_gamma(70000), image=photo().convert("L")),
    "chromaticities": lambda: png_with(
        _gamma(45455), (b"cHRM", struct.pack(">8I", *(round(v * 1e5) for v in P3)))
    ),
    "cicp p3": lambda: png_with((b"cICP", bytes([12, 13, 0, 1]))),
    "cicp video": lambda: png_with((b"cICP", bytes([9, 14, 0, 1]))),
    "grey 16": lambda: raw_png(deep_samples()[..., :1], 0),
    "rgb 16": lambda: raw_png(deep_samples(), 2),
    "soft alpha": lambda: encode(logo(), "PNG"),
    "grey alpha": lambda: encode(logo().convert("LA"), "PNG"),
    "colour key": keyed_png,
    "webp alpha": lambda: encode(logo(), "WEBP", lossless=True),
    "gif": lambda: encode(photo(), "GIF"),
    "bmp": lambda: encode(photo(), "BMP"),
}
