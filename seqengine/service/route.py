"""Whether a request is for the running service."""

from __future__ import annotations

import os

from seqengine.errors import HardwareError, InputError
from seqengine.service import client
from seqengine.store.places import DEFAULT_PROFILE


class Route:
    """Decides whether a command goes to the service. `service` is None if this process has to do the work itself."""

    def __init__(self, profile: str | None, simulated: bool) -> None:
        self._given, self._simulated = profile, simulated
        try:
            self.service = client.connect()
        except HardwareError:
            if not simulated:  # a service that is closed to us is no reason to go without the simulator
                raise
            self.service = None
        self.edited = False  # the profile is the service's file, which has changed since it was loaded
        self.foreign: str | None = None  # the service's profile, if the one given is another
        if self.service and (profile or simulated):
            running = self.service.call("Describe")
            if simulated and not running["simulated"]:  # --sim never reaches real hardware
                self.service.close()
                self.service = None
            elif profile:
                from seqengine.store.cache import matches

                if not matches(profile, running["digests"]):
                    self.edited = os.path.realpath(profile) == os.path.realpath(running["profile"])
                    self.foreign = None if self.edited else running["profile"]

    @property
    def profile(self) -> str:
        if self._given is None and self._simulated and not os.path.exists(DEFAULT_PROFILE):
            from seqengine.store.simulated import last_profile

            return named_profile(last_profile())
        return named_profile(self._given)

    def own_service(self) -> client.Connection | None:
        if self.foreign:
            raise InputError(
                f"a service is running with another profile, {self.foreign}; "
                "drop -p, or put yours in its place and `seqengine reload`, or stop the service"
            )
        return self.service


def named_profile(given: str | None) -> str:
    if given is None and not os.path.exists(DEFAULT_PROFILE):
        raise InputError(f"there is no profile at {DEFAULT_PROFILE}; name one with -p FILE, or `seqengine install` one")
    return DEFAULT_PROFILE if given is None else given
