from collections.abc import Generator, Iterator

import pytest

from tests.vm.bench import Bench, booted
from tests.vm.desktop import Desktop
from tests.vm.machine import Machine


@pytest.fixture(scope="session")
def vm() -> Iterator[Machine]:
    with booted() as machine:
        yield machine


@pytest.fixture
def bench(vm: Machine) -> Iterator[Bench]:
    bench = Bench(vm)
    yield bench
    bench.strip()


@pytest.fixture
def desktop(bench: Bench) -> Desktop:
    desktop = Desktop(bench.vm)
    bench.cleanups.callback(desktop.strip)
    return desktop


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and report.when != "teardown":
        for value in getattr(item, "funcargs", {}).values():
            if isinstance(value, Machine):
                report.sections.append(("The guest", value.diagnosis()))
    return report
