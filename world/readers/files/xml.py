"""XML, parsed so that nothing in it can swell or be fetched."""

from xml.etree import ElementTree

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError
from .text import too_big, too_deep


def parsed(text: str, name: str) -> ElementTree.Element:
    """A document's root. Entities are refused."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{name}: XML that declares a DOCTYPE is not read. Remove that line.")
    if text.count("<") > input_limits.MAX_XML_TAGS:
        raise too_big(name, f"{input_limits.MAX_XML_TAGS:,} XML tags")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name}: this XML is damaged ({error}). Fetch it again.") from None
    level = [root]
    for _ in range(input_limits.MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise too_deep(name)
    return root


def text_of(element: ElementTree.Element, tag: str) -> str:
    """What a child holds, in any namespace."""
    return (element.findtext(f"{{*}}{tag}") or "").strip()
