"""Everything in a file besides its pixels, and which of it an output keeps."""

from dataclasses import dataclass, field, replace

from autoq.formats import FORMATS
from autoq.image.exif import ARTIST, COPYRIGHT, Density, Exif, build_exif
from autoq.image.xmp import Credits, build_xmp, credits_in_iptc, credits_in_xmp, upright_xmp

MAX_METADATA_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Chunk:
    """A PNG or WebP chunk, or a JPEG segment with its marker byte as `kind`."""

    kind: bytes
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class Metadata:
    """A file's metadata, in a form that every container can be written from."""

    icc: bytes | None = field(default=None, repr=False)
    png_colour: tuple[Chunk, ...] = ()  # gAMA, cHRM or cICP, which say in PNG what `icc` says elsewhere
    orientation: int = 1
    density: Density | None = None
    exif: Exif = field(default=Exif(), repr=False)
    xmp: bytes = field(default=b"", repr=False)
    iptc: bytes = field(default=b"", repr=False)  # only read; it is written as one of `others`
    author: bytes = b""  # from PNG text
    copyright: bytes = b""
    others: tuple[Chunk, ...] = ()  # meaningful only in the format that they came from
    gps_in_others: bool = False

    @property
    def has_gps(self) -> bool:
        return self.exif.has_gps or b"GPSLatitude" in self.xmp or self.gps_in_others

    def upright(self) -> "Metadata":
        """For pixels to which the orientation has been applied."""
        density = self.density[::-1] if self.density and self.orientation > 4 else self.density
        return replace(
            self, orientation=1, density=density, exif=self.exif.upright(), xmp=upright_xmp(self.xmp)
        )

    def selected(self, policy: str, source_format: str, format: str) -> "Metadata":
        """What an output in `format` carries. Colour and orientation always stay: they are the picture."""
        if policy == "all" and format == source_format:
            return self
        minimal = Metadata(
            self.icc, self.png_colour, self.orientation, exif=build_exif(orientation=self.orientation)
        )
        if policy == "none":
            return minimal
        essential = self._essential(minimal, format)
        if policy == "essential":
            return essential

        def fits(data: bytes) -> bool:
            return 0 < len(data) <= FORMATS[format].longest_metadata

        return replace(
            essential,
            exif=self.exif if fits(self.exif.data) else essential.exif,
            xmp=self.xmp if fits(self.xmp) else essential.xmp,
        )

    def _essential(self, minimal: "Metadata", format: str) -> "Metadata":
        author, copyright = (self.author, self.copyright) if format == "png" else (b"", b"")
        # EXIF's default density is 72.
        in_exif = FORMATS[format].density_in_exif and self.density and round(self.density[0]) != 72
        exif = build_exif(
            orientation=self.orientation,
            density=self.density if in_exif else None,
            artist=self.exif.text(ARTIST) or (b"" if author else self.author),
            copyright=self.exif.text(COPYRIGHT) or (b"" if copyright else self.copyright),
        )
        credits: Credits = credits_in_xmp(self.xmp).otherwise(credits_in_iptc(self.iptc))
        return replace(
            minimal,
            density=self.density,
            exif=exif,
            xmp=build_xmp(credits),
            author=author,
            copyright=copyright,
        )


def plausible_density(across: float, down: float) -> Density | None:
    return (across, down) if min(across, down) > 1 and max(across, down) < 65535 else None
