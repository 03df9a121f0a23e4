"""Every error that seqengine raises. Imports nothing, because each client command loads it."""


class SeqengineError(Exception):
    """The root: its text is a complete message for a person."""


class InputError(SeqengineError):
    """A profile, file or value was refused, and nothing was written. Exit status 1."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class HardwareError(SeqengineError):
    """The board or the service failed. Exit status 3."""


class BusError(HardwareError):
    """A transfer to a chip failed. If it was a write, it may still have happened."""

    def __init__(self, message: str, is_permanent: bool = False) -> None:
        super().__init__(message)
        self.is_permanent = is_permanent  # trying again is sure to fail too


class LineError(HardwareError):
    """A GPIO line could not be read or set. On an expander, that may pass."""

    def __init__(self, message: str, line: str) -> None:
        super().__init__(message)
        self.line = line


class PoweredDownError(HardwareError):
    """A failure that the panel was powered down for. It has been logged already."""


class Interrupted(HardwareError):
    """A signal asked us to stop."""


class NotThereYet(HardwareError):
    """A device node or a name is missing. Early in boot, it is worth waiting for."""
