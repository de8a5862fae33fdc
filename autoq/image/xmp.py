"""Credits in XMP and IPTC, and a small XMP packet that holds nothing else."""

import html
import re
from dataclasses import dataclass

_DC = "http://purl.org/dc/elements/1.1/"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_MOST_CHARACTERS = 2000


@dataclass(frozen=True)
class Credits:
    """Who made a picture, and who holds its rights."""

    authors: tuple[str, ...] = ()
    rights: tuple[str, ...] = ()

    def otherwise(self, other: "Credits") -> "Credits":
        return Credits(self.authors or other.authors, self.rights or other.rights)


def credits_in_xmp(packet: bytes) -> Credits:
    if _DC.encode() not in packet or b"<!DOCTYPE" in packet:
        return Credits()
    from xml.etree import ElementTree

    try:
        root = ElementTree.fromstring(packet.strip(b"\0 \r\n\t"))
    except (ElementTree.ParseError, ValueError, LookupError):
        return Credits()

    def values(name: str) -> tuple[str, ...]:
        found = [text for element in root.iter(name) for text in element.itertext()]
        found += [element.get(name, "") for element in root.iter()]
        return tuple(text.strip() for text in found if text.strip())

    return Credits(values(f"{{{_DC}}}creator"), values(f"{{{_DC}}}rights"))


def credits_in_iptc(records: bytes) -> Credits:
    def values(dataset: bytes) -> tuple[str, ...]:
        starts = [match.end() for match in re.finditer(b"\x1c\x02" + dataset + b"[\0-\7]", records)][:20]
        return tuple(
            decode_text(records[at + 1 : at + 1 + int.from_bytes(records[at - 1 : at + 1])]) for at in starts
        )

    return Credits(values(b"\x50"), values(b"\x74"))


def decode_text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def build_xmp(credits: Credits) -> bytes:
    def escaped(text: str) -> str:
        return html.escape(re.sub(r"[\0-\x08\x0b-\x1f]", "", text[:_MOST_CHARACTERS]), quote=False)

    body = ""
    if credits.authors:
        items = "".join(f"<rdf:li>{escaped(author)}</rdf:li>" for author in credits.authors[:20])
        body += f"<dc:creator><rdf:Seq>{items}</rdf:Seq></dc:creator>"
    if credits.rights:
        item = f'<rdf:li xml:lang="x-default">{escaped(credits.rights[0])}</rdf:li>'
        body += f"<dc:rights><rdf:Alt>{item}</rdf:Alt></dc:rights>"
    packet = (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">'
        f'<rdf:Description rdf:about="" xmlns:dc="{_DC}">{body}</rdf:Description></rdf:RDF></x:xmpmeta>'
    )
    return packet.encode() if body else b""


def upright_xmp(packet: bytes) -> bytes:
    return re.sub(rb"""(tiff:Orientation(?:=["']|>))[2-8]""", rb"\g<1>1", packet)
