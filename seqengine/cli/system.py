"""`serve`, `install` and `completion`."""

from argparse import Namespace

from seqengine.cli import grammar
from seqengine.cli.console import Console
from seqengine.errors import HardwareError, SeqengineError
from seqengine.model.durations import duration_us
from seqengine.render import printable
from seqengine.service.route import named_profile


def serve(arguments: Namespace, console: Console) -> None:
    from seqengine.service import daemon

    wait_s = duration_us("--wait", arguments.wait, 0, 3600 * 10**6) / 1e6
    try:
        daemon.serve(named_profile(arguments.profile), arguments.sim, arguments.state, arguments.group, wait_s)
    except SeqengineError:
        raise
    except Exception as error:  # Python would exit 1, which the unit takes for a refused profile and does not restart
        import traceback

        traceback.print_exc()
        raise HardwareError(f"the service failed, by a defect of its own: {error!r}") from error


def install(arguments: Namespace, console: Console) -> None:
    from seqengine.service.install import install

    report = install(
        named_profile(arguments.profile), arguments.root, arguments.oneshot, arguments.group, arguments.program
    )
    start = f" To start now: systemctl daemon-reload && systemctl restart {report['units'][0]}" * (
        arguments.root == "/"
    )
    console.show(
        report, lambda document, colour: [*map(printable, report["files"]), f"Enabled for the next boot.{start}"]
    )


def completion(arguments: Namespace, console: Console) -> None:
    import shtab

    console.text(shtab.complete(grammar.whole(shtab.FILE), arguments.shell))
