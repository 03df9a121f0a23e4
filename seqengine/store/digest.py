"""SHA-256 from Python's own module where it has one. `hashlib` loads OpenSSL, which adds megabytes to the service."""

import sys

try:
    _sha256 = __import__("_sha2" if sys.version_info >= (3, 12) else "_sha256").sha256
except ImportError:
    _sha256 = __import__("hashlib").sha256


def digest(data: bytes) -> str:
    return str(_sha256(data).hexdigest())
