"""AVIF files with boxes that Pillow does not write."""

import struct

from tests.pictures import encode, photo


def box(kind, *parts):
    body = b"".join(parts)
    return struct.pack(">I4s", 8 + len(body), kind) + body


def uuid_box(name, content):
    return box(b"uuid", bytes.fromhex(name), content)


C2PA_BOX = uuid_box("d8fec3d61b0e483c92975828877ec481", b"\0\0\0\0manifest\0SIGNED")


def clap(x, y, width, height, of=(192, 144)):
    centre = (2 * x + width - of[0], 2, 2 * y + height - of[1], 2)
    return box(b"clap", struct.pack(">8i", width, 1, height, 1, *centre))


def nclx(primaries, transfer):
    return box(b"colr", b"nclx", struct.pack(">HHHB", primaries, transfer, 6, 128))


def avif(*properties, image=None, metadata=(), after=b"", pieces=1, unused=b"", **options):
    """`metadata` lists EXIF or XMP, each with the item that it describes. The picture is item 1."""
    image = image or photo()
    plain = encode(image, "AVIF", quality=95, speed=10, **options)
    configuration = plain[plain.index(b"av1C") - 4 :][:12]
    listed = [box(b"ispe", struct.pack(">4xII", *image.size)), configuration, *properties]
    places = [number | 128 * (each[4:8] != b"ispe") for number, each in enumerate(listed, 1 + bool(unused))]
    items, ties = [(b"av01\0", [plain.partition(b"mdat")[2]])], b""
    for number, (owner, content) in enumerate(metadata, 2):
        is_exif = content.startswith(b"Exif")
        content = b"\0\0\0\6" * is_exif + content
        step = -(-len(content) // pieces)
        parts = [content[at : at + step] for at in range(0, len(content), step)]
        items.append((b"Exif\0" if is_exif else b"mime\0application/rdf+xml\0", parts))
        ties += box(b"cdsc", struct.pack(">HHH", number, 1, owner))

    def head(at):
        table = entries = b""
        for number, (kind, parts) in enumerate(items, 1):
            entries += box(b"infe", struct.pack(">B3xH2x", 2, number), kind)
            table += struct.pack(">H2xH", number, len(parts))
            for part in parts:
                table += struct.pack(">II", at, len(part))
                at += len(part)
        associations = box(b"ipma", struct.pack(">4xIHB", 1, 1, len(places)), bytes(places))
        return box(b"ftyp", b"avif\0\0\0\0avifmif1miaf") + box(
            b"meta",
            bytes(4),
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", bytes(5), b"\1"),
            box(b"iloc", struct.pack(">4xBxH", 0x44, len(items)), table),
            box(b"iinf", struct.pack(">4xH", len(items)), entries),
            box(b"iref", bytes(4), ties),
            box(b"iprp", box(b"ipco", unused, *listed), associations),
        )

    return head(len(head(0)) + 8) + box(b"mdat", *(part for _, parts in items for part in parts)) + after
