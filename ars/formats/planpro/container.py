"""Opening of a PlanPro file, zipped or bare, as an XML tree."""

import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ars.formats.text.source import LARGEST_FILE, Source, decode, encoding_of, read
from ars.infrastructure.errors import InputError

ROOT = "PlanPro_Schnittstelle"
# Real plans are about 10 levels deep, have an element for each 50 bytes, and zip 15 to 1.
DEEPEST = 32
BYTES_PER_ELEMENT = 16
MOST_EXPANSION = 200
# A file this small is harmless, however dense it is.
SMALL = 2**20
_ZIP_MARK = b"PK"
_ENCRYPTED = 0x1


def is_zip_or_xml(path: Path) -> bool:
    """Return whether the file starts as a zip or as XML does. Only PlanPro files are either."""
    start = _start(path)
    text = start.decode(encoding_of(start) or "utf-8", errors="ignore")
    return start.startswith(_ZIP_MARK) or text.lstrip().startswith("<")


def _start(path: Path) -> bytes:
    """Return the first bytes, or none of a pipe, which could not be read again."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(1024)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def open_plan(path: Path) -> Element:
    """Return the root of the plan, with no namespaces in its tags, or raise InputError."""
    source = _unzip(path) if _start(path).startswith(_ZIP_MARK) else read(path)
    root = _parse(source)
    if root.tag != ROOT:
        raise InputError(f"{source.name}: not PlanPro: its root is {root.tag[:60]}, not {ROOT}")
    return root


def _unzip(path: Path) -> Source:
    try:
        with ZipFile(path) as archive:
            return _member(path, archive, _content(path, archive))
    except (BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: the zip is damaged or cut short: {error}") from None


def _content(path: Path, archive: ZipFile) -> ZipInfo:
    """Return the member that the manifest names, or else content.xml or the only .ppxml."""
    members = {_base_name(each.filename): each for each in archive.infolist()}
    names = []
    if "manifest.xml" in members:
        manifest = _parse(_member(path, archive, members["manifest.xml"]))
        names = [_base_name(each.get("name", "")) for each in manifest.iter("content")]
    bare = [name for name in members if name.endswith(".ppxml")]
    # A manifest may also name a drawing, which is not the plan.
    names.sort(key=lambda name: name != "content.xml")
    for name in (*names, "content.xml", *(bare if len(bare) == 1 else ())):
        if name in members:
            return members[name]
    raise InputError(
        f"{path}: not PlanPro: the zip holds no {names[0] if names else 'content.xml'}"
    )


def _base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2].lower()


def _member(path: Path, archive: ZipFile, member: ZipInfo) -> Source:
    """Return a member's text. No more is unpacked than the size that the zip states for it."""
    name = f"{path}, {member.filename}"
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{name}: it is encrypted")
    # zipfile cannot limit what the other methods unpack.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise InputError(f"{name}: it is packed by another method than deflate")
    if member.file_size > LARGEST_FILE:
        raise InputError(f"{name}: unpacks to more than the limit of {LARGEST_FILE // 2**20} MiB")
    if member.file_size > max(SMALL, MOST_EXPANSION * member.compress_size):
        raise InputError(f"{name}: expands more than the limit of {MOST_EXPANSION} times")
    with archive.open(member) as file:
        return decode(name, file.read(member.file_size + 1))


class _Builder(TreeBuilder):
    """A builder that drops namespaces, and refuses a tree that is too deep."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._depth = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        if self._depth > DEEPEST:
            raise InputError(f"{self._name}: more than {DEEPEST} levels deep")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def _parse(source: Source) -> Element:
    if source.text.count("<") > max(SMALL, 2 * len(source.text)) / BYTES_PER_ELEMENT:
        raise InputError(f"{source.name}: not PlanPro: it is a mass of empty elements")
    parser = DefusedXMLParser(target=_Builder(source.name), forbid_dtd=True)
    try:
        parser.feed(source.text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        cause = "a DTD or entity is declared, which PlanPro never does; it is refused"
        raise InputError(f"{source.name}: {cause}") from None
    except ParseError as error:
        cause = str(error).rpartition(": line")[0]
        line = error.position[0]
        raise InputError(
            f"{source.name}, line {line}: the XML is damaged or cut short: {cause}"
        ) from None
    return root
