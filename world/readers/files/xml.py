"""Parse XML safely: no entity is expanded and nothing is downloaded."""

from xml.etree import ElementTree

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError
from .text import check_limit, reporting_damage, too_deep


def parse_xml(text: str, name: str) -> ElementTree.Element:
    """Parse a document and return its root. A document that declares entities is refused."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{name}: XML that declares a DOCTYPE is not read. Remove that line.")
    check_limit(name, text.count("<"), input_limits.MAX_XML_TAGS, "XML tags")
    with reporting_damage(name, "XML", ElementTree.ParseError):
        root = ElementTree.fromstring(text.lstrip())
    level = [root]
    for _ in range(input_limits.MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise too_deep(name)
    return root


def text_of(element: ElementTree.Element, tag: str) -> str:
    """Return the text of a child element, in any namespace."""
    return (element.findtext(f"{{*}}{tag}") or "").strip()
