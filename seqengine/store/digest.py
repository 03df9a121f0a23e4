"""SHA-256 from Python's own module where it has one. `hashlib` loads OpenSSL, which adds megabytes to the service."""

import sys
from importlib import import_module

try:
    _sha256 = import_module("_sha2" if sys.version_info >= (3, 12) else "_sha256").sha256
except ImportError:
    _sha256 = import_module("hashlib").sha256


def digest(data: bytes) -> str:
    return str(_sha256(data).hexdigest())
