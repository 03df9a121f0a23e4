"""Running plans straight through, with no state machine and no fault handling, for proofs and exports."""

from collections.abc import Mapping

from seqengine.engine.attempts import Attempts
from seqengine.engine.executor import Executor
from seqengine.engine.inputs import Inputs
from seqengine.engine.memory import Memory
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board, Flash, State
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan
from seqengine.planner.plan import plan_flash


class DirectRunner:
    """It uses the engine's own executor, so what it proves holds for the engine."""

    def __init__(self, board: Board, ports: Ports, memory: Memory | None = None) -> None:
        inputs = Inputs(ports, lambda notice: None)
        self._executor = Executor(board, ports, memory or Memory(), inputs, lambda: None, lambda: None)
        self._attempts = Attempts(self._executor, lambda notice: None, lambda plan, output: None)

    def look(self) -> Observed:
        return self._executor.look()

    def reach(self, target: State, resets: Mapping[str, str] | None = None) -> Plan:
        return self._executor.finish(self._attempts.reach(target, resets))

    def fire(self, flash: Flash) -> Plan:
        board = self._executor.board
        return self._executor.finish(self._attempts.run(lambda observed, _: plan_flash(board, observed, flash)))

    def run(self, plan: Plan) -> None:
        self._executor.finish(self._executor.run(plan))

    def run_from(self, observed: Observed, plan: Plan) -> Observed:
        """Runs a part of a plan, and returns where its operations leave `observed`. It makes no transfer to see."""
        self.run(plan._replace(before=observed))
        return self._executor.dated(self._executor.present() or observed)

    def memory(self) -> Memory:
        return self._executor.save(Memory())
