"""What `--metadata essential` keeps of XMP and IPTC, and a small XMP packet that holds nothing else."""

import html
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from autoq.image.xmp import PANORAMA, decode_text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "xmpRights": "http://ns.adobe.com/xap/1.0/rights/",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "plus": "http://ns.useplus.org/ldf/xmp/1.0/",
    "cc": "http://creativecommons.org/ns#",
    "tdm": "http://www.w3.org/ns/tdmrep/",
    "GPano": PANORAMA,
}
_PREFIXES = {f"{{{uri}": prefix for prefix, uri in _NAMESPACES.items()}
# Each property with its kind of RDF array, if it is one. GPano's are all kept, and are all plain.
_ARRAYS = {
    "Iptc4xmpExt:DigitalSourceType": "",
    "Iptc4xmpExt:AISystemUsed": "",
    "Iptc4xmpExt:AISystemVersionUsed": "",
    "plus:DataMining": "",
    "plus:OtherConstraints": "Alt",
    "tdm:reservation": "",
    "tdm:policy": "",
    "dc:creator": "Seq",
    "dc:rights": "Alt",
    "photoshop:Credit": "",
    "photoshop:Source": "",
    "xmpRights:Marked": "",
    "xmpRights:Owner": "Bag",
    "xmpRights:UsageTerms": "Alt",
    "xmpRights:WebStatement": "",
    "plus:CopyrightOwner": "Seq",
    "plus:Licensor": "Seq",
    "cc:license": "",
    "cc:attributionName": "",
    "cc:attributionURL": "",
    "cc:morePermissions": "",
}
# Arrays of structures, and the fields that stay. A licensor's address and telephone do not.
_FIELDS = {
    "plus:CopyrightOwner": ("plus:CopyrightOwnerName", "plus:CopyrightOwnerID"),
    "plus:Licensor": ("plus:LicensorName", "plus:LicensorID", "plus:LicensorURL"),
}
_IPTC_DATASETS = {"dc:creator": 80, "photoshop:Credit": 110, "photoshop:Source": 115, "dc:rights": 116}
_MOST_CHARACTERS, _MOST_ITEMS = 8000, 20
_MOST_BYTES = 60_000  # so that the packet fits in one JPEG segment


class Value(NamedTuple):
    """A plain property's value, or one item of an array."""

    text: str = ""
    language: str = ""
    fields: tuple[tuple[str, str], ...] = ()


Essentials = dict[str, tuple[Value, ...]]  # by the property's usual name, such as dc:rights


def essentials_in_xmp(packet: bytes) -> Essentials:
    return dict(_properties(packet)) if packet else {}


@lru_cache(maxsize=2)  # Every format that is tried asks again, and a packet can have megabytes.
def _properties(packet: bytes) -> tuple[tuple[str, tuple[Value, ...]], ...]:
    from xml.etree import ElementTree

    if b"<!DOCTYPE" in packet.replace(b"\0", b""):
        return ()
    # Writers leave padding and stray bytes after the packet, and Latin-1 in it.
    document, end, _ = packet.partition(b"</x:xmpmeta>")
    try:
        text = decode_text(document + end).strip("\ufeff\0 \r\n\t")
        root = ElementTree.fromstring(packet if b"\0<" in packet[:8] or b"<\0" in packet[:8] else text)
    except (ElementTree.ParseError, ValueError, LookupError):
        return ()
    found: Essentials = {}
    # Only the top level is about this picture. Deeper descriptions are of what was pasted into it.
    for description in next(root.iter(f"{{{_RDF}}}RDF"), ()):
        for name, element in _members(description):
            if (name in _ARRAYS or name.startswith("GPano:")) and (values := _values(name, element)):
                found.setdefault(name, values)
    return tuple(found.items())


def _members(structure: "Element") -> Iterator[tuple[str, "Element"]]:
    """Those in known namespaces. RDF may spell each as an attribute or as an element."""
    attributes = [structure.makeelement(tag, {f"{{{_RDF}}}value": text}) for tag, text in structure.items()]
    for element in (*attributes, *structure):
        namespace, _, name = element.tag.rpartition("}")
        if namespace in _PREFIXES:
            yield f"{_PREFIXES[namespace]}:{name}", element


def _text(element: "Element") -> str:
    text = element.get(f"{{{_RDF}}}value") or element.get(f"{{{_RDF}}}resource")
    return (text or "".join(element.itertext())).strip()


def _values(name: str, element: "Element") -> tuple[Value, ...]:
    values = []
    for item in element.findall(f"*/{{{_RDF}}}li")[:_MOST_ITEMS] or [element]:
        if name in _FIELDS:
            members = (member for part in (item, *item) for member in _members(part))
            fields = {key: _text(value) for key, value in members if key in _FIELDS[name]}
            values.append(Value(fields=tuple(fields.items())))
        else:
            values.append(Value(_text(item), item.get(_LANGUAGE, "")))
    return tuple(value for value in values if value.text or value.fields)


def essentials_in_iptc(records: bytes) -> Essentials:
    def values(dataset: int) -> tuple[Value, ...]:
        matches = re.finditer(re.escape(bytes([0x1C, 2, dataset])) + b"([\0-\7].)", records, re.DOTALL)
        texts = (records[match.end() : match.end() + int.from_bytes(match[1])] for match in matches)
        return tuple(Value(decode_text(text)) for text, _ in zip(texts, range(_MOST_ITEMS), strict=False))

    return {name: found for name, dataset in _IPTC_DATASETS.items() if (found := values(dataset))}


def build_xmp(essentials: Essentials) -> bytes:
    start = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">'
    return f"{start}{_description(essentials)}</rdf:RDF></x:xmpmeta>".encode() if essentials else b""


def completed_xmp(packet: bytes, essentials: Essentials) -> bytes:
    """The packet, plus those of the essentials that were stored somewhere else."""
    present = essentials_in_xmp(packet)
    missing = {name: values for name, values in essentials.items() if name not in present}
    if not missing:
        return packet
    start, end, rest = packet.rpartition(b"</rdf:RDF>")
    return start + _description(missing).encode() + end + rest if end else build_xmp(essentials)


def _description(essentials: Essentials) -> str:
    attributes, elements, prefixes, room = "", "", set[str](), _MOST_BYTES
    order = [*(name for name in _ARRAYS if name in essentials), *sorted(essentials.keys() - _ARRAYS)]
    for name in order:
        array, values = _ARRAYS.get(name), essentials[name]
        if array:
            items = "".join(_item(value, array, index) for index, value in enumerate(values))
            spelled = f"<{name}><rdf:{array}>{items}</rdf:{array}></{name}>"
        else:
            spelled = _attribute(name, values[0].text)
        if (size := len(spelled.encode())) <= room:
            attributes, elements = (
                (attributes, elements + spelled) if array else (attributes + spelled, elements)
            )
            prefixes, room = prefixes | {name.partition(":")[0]}, room - size
    declared = "".join(f' xmlns:{prefix}="{_NAMESPACES[prefix]}"' for prefix in sorted(prefixes))
    return f'<rdf:Description rdf:about=""{declared}{attributes}>{elements}</rdf:Description>'


def _item(value: Value, array: str, index: int) -> str:
    if value.fields:
        fields = "".join(f"<{name}>{_escaped(text)}</{name}>" for name, text in value.fields)
        return f'<rdf:li rdf:parseType="Resource">{fields}</rdf:li>'
    language = value.language or ("und" if index else "x-default")
    return (
        f"<rdf:li{_attribute('xml:lang', language) if array == 'Alt' else ''}>{_escaped(value.text)}</rdf:li>"
    )


def _escaped(text: str) -> str:
    return html.escape(re.sub(r"[\0-\x08\x0b-\x1f\ufffe\uffff]", "", text[:_MOST_CHARACTERS]), quote=False)


def _attribute(name: str, text: str) -> str:
    # A parser turns white space in an attribute into blanks.
    escaped = _escaped(text).translate({ord('"'): "&quot;", ord("\n"): "&#10;", ord("\t"): "&#9;"})
    return f' {name}="{escaped}"'
