"""From a Varlink call to its reply."""

import selectors
from collections.abc import Callable
from functools import partial

import seqengine
from seqengine.engine.replies import Done, Notice, Reply
from seqengine.errors import HardwareError, InputError, PoweredDownError, SeqengineError
from seqengine.service import documents, interface
from seqengine.service.client import INTERFACE
from seqengine.service.commands import Commands, Request
from seqengine.service.interface import STANDARD, CallError
from seqengine.service.listener import MAX_FOLLOWERS, Client, Listener, Message
from seqengine.service.session import Session
from seqengine.service.validator import Validation
from seqengine.store import cache

Work = Callable[[cache.Loaded], Request]
Reload = tuple[Client | None, Message, Work]


class Calls:
    """The loop's source for the control socket. It takes up one call at each turn."""

    def __init__(self, commands: Commands, session: Session, listener: Listener) -> None:
        self._commands, self._session, self._listener = commands, session, listener
        self._selector = session.loop.selector
        self._validating = False
        self._validated: tuple[list[Reload], cache.Loaded | Exception] | None = None
        self._waiting: list[Reload] = []  # for the next validation: the one under way may have read an older file
        self._methods: dict[str, Callable[..., Request | Message]] = {
            "Status": commands.status,
            "Describe": commands.describe,
            "Observe": commands.observe,
            "Plan": commands.plan,
            "Apply": commands.apply,
            "Confirm": commands.confirm,
            "Suspend": commands.suspend,
            "Resume": commands.resume,
            "Idle": commands.idle,
            "Wake": commands.wake,
            "Reset": commands.reset,
            "Brightness": commands.brightness,
            "Torch": commands.torch,
            "Flash": commands.flash,
            "SimInject": commands.sim_inject,
            "SimSet": commands.sim_set,
            "SimClear": commands.sim_clear,
            "SimPowerCycle": commands.sim_power_cycle,
        }

    def next_due_ns(self) -> int | None:
        return 0 if self._validated else self._listener.next_due_ns()

    def run_due(self) -> None:
        if self._validated:
            reloads, outcome = self._validated
            self._validated = None
            self._validating = False
            self._finish(reloads, outcome)
            self._validate()
        if waiting := self._listener.next_request():
            client, request = waiting
            self._serve(client, request, lambda: self._call(client, request))

    def reload_unasked(self) -> None:
        """Reloads for SIGHUP, which has nobody to reply to."""
        self._reload(None, {}, self._commands.reload)

    def _serve(self, client: Client | None, request: Message, work: Callable[[], Request | Message | None]) -> None:
        """`work` returns None if the answer is to come in another way."""
        try:
            result = work()
        except CallError as error:
            self._send(client, request, error.reply)
        except SeqengineError as error:
            self._fail(client, request, error)
        else:
            if isinstance(result, Request):
                self._session.engine.send(result.event, partial(self._respond, client, request, result))
            elif result is not None:
                self._send(client, request, {"parameters": result})

    def _respond(self, client: Client | None, request: Message, asked: Request, reply: Reply) -> None:
        if isinstance(reply, SeqengineError):
            self._fail(client, request, reply)
        else:
            self._send(client, request, {"parameters": asked.document(reply)})
        if client is None and isinstance(reply, Done) and reply.plan:
            for warning in reply.plan.warnings:
                self._session.notify(Notice("warning", warning))

    def _fail(self, client: Client | None, request: Message, error: SeqengineError) -> None:
        if isinstance(error, InputError):
            if client is None:
                self._session.notify(Notice("error", f"not reloaded:\n{error}"))
            self._send(client, request, CallError(f"{INTERFACE}.Refused", problems=error.problems).reply)
        else:
            if not isinstance(error, PoweredDownError):
                self._session.notify(Notice("error", str(error)))
            self._send(client, request, CallError(f"{INTERFACE}.Failed", message=str(error)).reply)

    def _send(self, client: Client | None, request: Message, reply: Message) -> None:
        if client:
            self._listener.send(client, None if request.get("oneway") else reply)

    def _call(self, client: Client, request: Message) -> Request | Message | None:
        parameters = interface.check_call(request["method"], request.get("parameters"))
        match request["method"].rpartition(".")[2]:
            case "GetInfo":
                about = {"vendor": "seqengine", "product": "seqengine", "version": seqengine.__version__, "url": ""}
                return about | {"interfaces": list(interface.DESCRIPTIONS)}
            case "GetInterfaceDescription":
                if parameters["interface"] not in interface.DESCRIPTIONS:
                    raise CallError(f"{STANDARD}.InterfaceNotFound", **parameters)
                return {"description": interface.DESCRIPTIONS[parameters["interface"]]}
            case "Monitor":
                if not request.get("more"):
                    raise CallError(f"{STANDARD}.ExpectedMore")
                self._follow(client)
            case "Reload":
                self._reload(client, request, lambda loaded: self._commands.reload(loaded, **parameters))
            case "Apply" if parameters.pop("reload", False):
                self._reload(client, request, lambda loaded: self._commands.apply(loaded=loaded, **parameters))
            case name:
                return self._methods[name](**parameters)
        return None

    def _reload(self, client: Client | None, request: Message, work: Work) -> None:
        """Goes on once the profile is validated. Other calls are served meanwhile."""
        self._waiting.append((client, request, work))
        self._validate()

    def _validate(self) -> None:
        if self._validating or not self._waiting:
            return
        path, reloads, self._waiting = self._session.loaded.path, self._waiting, []
        try:
            if loaded := cache.lookup(path):
                self._finish(reloads, loaded)
                return
            validation = Validation(path)
        except HardwareError as error:
            self._finish(reloads, error)
        else:
            self._validating = True
            self._selector.register(validation.pipe, selectors.EVENT_READ, lambda: self._collect(validation, reloads))

    def _collect(self, validation: Validation, reloads: list[Reload]) -> None:
        if validation.read():
            self._selector.unregister(validation.pipe)
            try:
                self._validated = (reloads, validation.result())
            except (InputError, HardwareError) as error:
                self._validated = (reloads, error)

    def _finish(self, reloads: list[Reload], outcome: cache.Loaded | Exception) -> None:
        def run(work: Work) -> Request:
            if isinstance(outcome, Exception):
                raise outcome
            return work(outcome)

        for client, request, work in reloads:
            self._serve(client, request, partial(run, work))

    def _followers(self) -> list[Client]:
        return [client for client in self._listener.clients if client.following]

    def _follow(self, client: Client) -> None:
        if len(self._followers()) >= MAX_FOLLOWERS:
            raise InputError(f"{MAX_FOLLOWERS} clients are following events already, which is the limit; end one")
        client.following = True
        self._listener.send(client, {"parameters": {"event": "following", "message": "following"}, "continues": True})

    def publish(self, notice: Notice) -> None:
        event = documents.of_notice(notice)
        for client in self._followers():
            self._listener.send(client, {"parameters": event, "continues": event["event"] != "stopping"})
