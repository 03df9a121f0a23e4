"""What the engine asks of the program that runs it."""

from seqengine.engine.memory import Memory
from seqengine.engine.replies import Notice


class Host:
    """By default, each of these does nothing."""

    def save(self, memory: Memory) -> None:
        """Keeps the memory for the next process. It may be the same as last time."""

    def notify(self, notice: Notice) -> None:
        """Logs or publishes a notice."""

    def heartbeat(self) -> None:
        """Feeds a watchdog. A transfer has just failed, which can take seconds."""
