"""Users' text as a C string."""

# A question mark could start a trigraph.
_PLAIN = frozenset(range(0x20, 0x7F)) - frozenset(b'"\\?')


def string(text: str) -> str:
    """Spells text in ASCII, so that the program has its UTF-8 bytes whatever the compiler's character set."""
    escapes = {ord('"'): '\\"', ord("\\"): "\\\\", ord("?"): "\\?"}
    spelled = (chr(byte) if byte in _PLAIN else escapes.get(byte, f"\\{byte:03o}") for byte in text.encode())
    return f'"{"".join(spelled)}"'
