"""Bytes to text, in whatever encoding a person's editor or spreadsheet chose."""

import codecs
import re

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1255", "cp1256", "cp874"]
_SAMPLE = 100_000
_RARE_ENDS = "\x85\u2028\u2029"
_QUOTED = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)')
_STRAY = re.compile("[\udc80-\udcff]")


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the code page if that had to be guessed. Raises ValueError if it is not text."""
    try:
        text, guess = _decoded(data)
    except UnicodeError:
        raise ValueError("is not text in a known encoding. Save it as UTF-8.") from None
    # Old DOS programs end a file with Ctrl-Z.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise ValueError("is not a text file, or is damaged. Save it again as UTF-8 text.")
    return _with_plain_ends(re.sub("\r+\n|\r", "\n", re.sub("\r{3,}", "\r\r", text))), guess


def _with_plain_ends(text: str) -> str:
    """Unicode's own line ends count too, except within quotes in a file that has the usual ones."""
    if not any(end in text for end in _RARE_ENDS):
        return text
    parts = _QUOTED.split(text) if "\n" in text.strip() else [text]
    parts[::2] = [re.sub(f"[{_RARE_ENDS}]", "\n", part) for part in parts[::2]]
    return "".join(parts)


def _decoded(data: bytes) -> tuple[str, str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), ""
    head = data[:1000].rstrip(b"\0")
    if head.count(0) > len(head) / 4:
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"), ""
    try:
        return data.decode("utf-8"), ""
    except UnicodeDecodeError:
        pass
    if mixed := _mostly_utf8(data):
        return mixed, "UTF-8 mixed with cp1252"
    page = _code_page(data)
    return data.decode(page), page


def _mostly_utf8(data: bytes) -> str:
    """The text of a UTF-8 file into which a few Western letters were pasted; else nothing."""
    text = data.decode("utf-8", "surrogateescape")
    strays = _STRAY.subn("", text)[1]
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sound < 2 * strays:
        return ""
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _code_page(data: bytes) -> str:
    """Western text has a few accents among plain letters; other scripts fill whole words."""
    lines = b"\n".join(line for line in data[:_SAMPLE].splitlines()[:2000] if not line.isascii())
    foreign = sum(byte > 127 for byte in lines)
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", lines)))
    if 3 * in_words > foreign:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"(?:[\x80-\xff]+[\x40-\x7e]?)+", lines))
        if best := from_bytes(words, cp_isolation=_OTHER_SCRIPTS, threshold=0.5).best():
            return best.encoding
    for page in ("cp1252", "cp1250"):
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        return page
    return "cp850"
