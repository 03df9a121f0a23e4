"""The commands that reach the panel: through the service if one is running, and otherwise by themselves."""

from __future__ import annotations

import json
import sys

from seqengine import render
from seqengine.errors import HardwareError, InputError
from seqengine.service.client import result_of
from seqengine.service.route import Route

TYPE_CHECKING = False
if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Callable

    from seqengine.cli.console import Console, Document, Renderer
    from seqengine.service.client import Connection
    from seqengine.service.commands import Commands
    from seqengine.service.local import Local

CHANGES_PENDING = 4


def _local(route: Route, arguments: Namespace, console: Console, renderer: Renderer) -> Local:
    from seqengine.service.local import Local

    return Local(route.profile, arguments.sim, lambda document: console.show(document, renderer), console.tell)


def _service(route: Route, what: str) -> Connection:
    if service := route.own_service():
        return service
    way_out = "start it with `systemctl start seqengine`, or `seqengine serve`"
    raise HardwareError(f"{what} needs the service, and none is running; {way_out}")


def _either(
    arguments: Namespace,
    console: Console,
    renderer: Renderer,
    alone: Callable[[Local], None],
    method: str,
    **parameters: object,
) -> None:
    """Calls `method` on the service; or if there is none, does the same `alone`."""
    route = Route(arguments.profile, arguments.sim)
    if service := route.own_service():
        console.show(service.call(method, **parameters), renderer)
    else:
        alone(_local(route, arguments, console, renderer))


def plan(arguments: Namespace, console: Console) -> int:
    if arguments.origin is not None and arguments.dump is not None:
        arguments.usage_error("--from and --dump are two starting points; give one")
    if arguments.device is not None and arguments.dump is None:
        arguments.usage_error("--device says what a dump is of; give --dump too")
    live = arguments.origin is None and arguments.dump is None
    report = _live_plan(arguments) if live else _offline_plan(arguments)
    if report.get("simulated") and not arguments.sim:
        console.tell("the running service has a simulated board, and this plan is for that", "warning")
    console.show(report, render.plan)
    return CHANGES_PENDING if arguments.exit_code and report["ops"] else 0


def _live_plan(arguments: Namespace) -> Document:
    route = Route(arguments.profile, arguments.sim)
    if route.service and not (route.edited or route.foreign):
        return route.service.call("Plan", state=arguments.state)

    from seqengine.service import dry_run
    from seqengine.store.cache import load

    if route.service:
        return dry_run.from_service(load(route.profile).board, arguments.state, route.service.call("Observe"))
    return dry_run.from_board(load(route.profile), arguments.state, arguments.sim)


def _offline_plan(arguments: Namespace) -> Document:
    from seqengine.service import dry_run
    from seqengine.store.cache import load

    profile = arguments.profile
    if not profile:
        route = Route(profile, arguments.sim)
        profile = route.service.call("Describe")["profile"] if route.service else route.profile
    board = load(profile).board
    if arguments.origin is not None:
        return dry_run.from_state(board, arguments.state, arguments.origin)
    return dry_run.from_dump(board, arguments.state, arguments.dump, arguments.device)


def apply(arguments: Namespace, console: Console) -> None:
    if arguments.boot and arguments.trial:
        arguments.usage_error("--boot has nothing to go back to; drop --try")
    route = Route(arguments.profile, arguments.sim)
    if service := route.own_service():
        if arguments.hold or arguments.boot:
            raise InputError("the service has the panel already, and holds its lines; drop --hold and --boot")
        report = service.call("Apply", state=arguments.state, trial=arguments.trial, reload=route.edited)
        console.show(report, render.applied)
        _ask(service, arguments.trial, console)
    else:
        _local(route, arguments, console, render.applied).apply(
            arguments.state, arguments.trial, arguments.hold, arguments.boot
        )


def reload(arguments: Namespace, console: Console) -> None:
    service = _service(Route(arguments.profile, arguments.sim), "reload")
    console.show(service.call("Reload", trial=arguments.trial), render.applied)
    _ask(service, arguments.trial, console)


def _ask(service: Connection, trial: str | None, console: Console) -> None:
    """Asks the user to confirm a trial. The service goes back by itself, whatever becomes of this process."""
    if trial and sys.stdin and sys.stdin.isatty():
        import select

        from seqengine.model.quantity import parse

        console.tell(f"press Enter within {trial} to keep this; otherwise it is undone")
        if select.select([sys.stdin], [], [], parse(trial, "ns") / 1e9)[0] and sys.stdin.buffer.readline():
            service.call("Confirm")
    elif trial:
        console.tell(f"run `seqengine confirm` within {trial} to keep this; otherwise it is undone")


def confirm(arguments: Namespace, console: Console) -> None:
    report = _service(Route(arguments.profile, arguments.sim), "confirm").call("Confirm")
    console.show(report, lambda document, colour: [f"Keeping state {render.printable(document['state'])}."])


def status(arguments: Namespace, console: Console) -> None:
    # Subscribed first, so that nothing can happen between the status and the events.
    events = _service(Route(arguments.profile, arguments.sim), "--follow").follow() if arguments.follow else None
    route = Route(arguments.profile, arguments.sim)
    if service := route.own_service():
        console.show(service.call("Status"), render.status)
        service.close()
    else:
        _local(route, arguments, console, render.status).status()
    if events:
        from seqengine.service.following import across_restarts

        try:
            for event in across_restarts(events):
                console.show(event, render.message)
                if console.unread:
                    return
        except KeyboardInterrupt:
            return


def brightness(arguments: Namespace, console: Console) -> None:
    if arguments.fade is not None and arguments.value is None:
        arguments.usage_error("--fade needs a VALUE to fade to")
    value = arguments.value and arguments.value.strip()
    output = arguments.output
    fade = arguments.fade

    def alone(local: Local) -> None:
        if value is None:
            local.levels(output)
        else:
            local.change_light(lambda commands: commands.set_level(value, output, fade), fade is not None)

    _either(arguments, console, render.levels, alone, "Brightness", value=value, output=output, fade=fade)


def idle(arguments: Namespace, console: Console) -> None:
    state, fade = arguments.idle_state, arguments.fade

    def alone(local: Local) -> None:
        local.change_light(lambda commands: commands.idle(state, fade), fade is not None)

    _either(arguments, console, render.idled, alone, "Idle", state=state, fade=fade)


def wake(arguments: Namespace, console: Console) -> None:
    def alone(local: Local) -> None:
        local.change_light(lambda commands: commands.wake(arguments.fade), arguments.fade is not None)

    _either(arguments, console, render.applied, alone, "Wake", fade=arguments.fade)


def torch(arguments: Namespace, console: Console) -> None:
    # A service of the first release knows only no current for off.
    current, output = None if arguments.current.lower() == "off" else arguments.current, arguments.output

    def alone(local: Local) -> None:
        local.torch(current, output)

    _either(arguments, console, render.applied, alone, "Torch", current=current, output=output)


def flash(arguments: Namespace, console: Console) -> None:
    def alone(local: Local) -> None:
        local.act(lambda commands: commands.flash(arguments.current, arguments.output))

    _either(arguments, console, render.fired, alone, "Flash", current=arguments.current, output=arguments.output)


def reset(arguments: Namespace, console: Console) -> None:
    def alone(local: Local) -> None:
        local.act(lambda commands: commands.reset(arguments.device, arguments.keep_bias))

    _either(arguments, console, render.applied, alone, "Reset", device=arguments.device, keep_bias=arguments.keep_bias)


def suspend(arguments: Namespace, console: Console) -> None:
    _either(arguments, console, render.applied, lambda local: local.suspend(), "Suspend")


def resume(arguments: Namespace, console: Console) -> None:
    def alone(local: Local) -> None:
        local.act(lambda commands: commands.resume())

    if arguments.reply:
        console.show(result_of(json.loads(arguments.reply)), render.applied)
    else:
        _either(arguments, console, render.applied, alone, "Resume")


def sim(arguments: Namespace, console: Console) -> None:
    act: Callable[[Commands], Document]
    given: dict[str, object] = {}
    match arguments.action, arguments.device, arguments.fault:
        case "inject", str(device), str(fault):
            method, given, act = "SimInject", {"device": device, "fault": fault}, lambda c: c.sim_inject(device, fault)
        case "set", str(name), "on" | "off" as level:
            on = level == "on"
            method, given, act = "SimSet", {"input": name, "on": on}, lambda c: c.sim_set(name, on)
        case "clear", None, None:
            method, act = "SimClear", lambda c: c.sim_clear()
        case "power-cycle", chip, None:
            method, given, act = "SimPowerCycle", {"device": chip}, lambda c: c.sim_power_cycle(chip)
        case _:
            arguments.usage_error(
                "the forms are `inject DEVICE FAULT`, `set INPUT on|off`, `clear` and `power-cycle [DEVICE]`"
            )
    arguments.sim = True
    _either(arguments, console, render.message, lambda local: local.simulate(act), method, **given)
