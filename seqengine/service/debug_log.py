"""The log of every transition, for SEQENGINE_LOG=debug."""

import logging

from seqengine.service import systemd


class _DebugLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        systemd.log("debug", record.getMessage())


def log_transitions() -> None:
    logger = logging.getLogger("seqengine")
    if not logger.handlers:
        logger.addHandler(_DebugLog())
        logger.setLevel(logging.DEBUG)
