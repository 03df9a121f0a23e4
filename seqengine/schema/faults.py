"""The `[faults]` of a profile."""

from seqengine.model.board import Policy
from seqengine.model.faults import EVENTS, FAULTS
from seqengine.model.quantity import parse, show, to_us
from seqengine.model.text import suggest
from seqengine.schema.profile_file import PolicyEntry
from seqengine.schema.section import Section

_SHORTEST_NS, _LONGEST_NS = 10**6, 3600 * 10**9
_ATTEMPTS = 3
_OUT_OF_RANGE = f"is outside the limits of {show(_SHORTEST_NS, 'ns')} to {show(_LONGEST_NS, 'ns')}; correct it"


def read_faults(section: Section) -> tuple[int, dict[str, Policy]]:
    """The polling interval, and a policy for every fault."""
    policies = {name: kind.default for name, kind in FAULTS.items()}
    poll_ns = 0
    try:
        poll_ns = parse(section.table.get("poll", "250ms"), "ns")
        if not _SHORTEST_NS <= poll_ns <= _LONGEST_NS:
            section.error("poll", _OUT_OF_RANGE)
    except ValueError as error:
        section.error("poll", str(error))
    for name, given in section.table.items():
        if name in EVENTS:
            section.error(name, "is an event, which is only ever reported; remove it")
        elif name in FAULTS:
            at = (*section.at, name)
            if isinstance(given, dict):
                table = Section(section.document, at, given)
            else:
                table = Section(section.document, at, {}, {"action": (given, at)})
            policies[name] = _read_policy(table, policies[name])
        elif name != "poll":
            section.error(name, f"there is no such fault; {suggest(name, ['poll', *FAULTS])}")
    return to_us(poll_ns), policies


def _read_policy(section: Section, default: Policy) -> Policy:
    entry = section.read(PolicyEntry)
    if entry is None:
        return default
    for key in ("after", "attempts"):
        if key in section.table and entry.action != "retry":
            section.error(key, 'only applies to action = "retry"; remove it')
    if entry.after is not None and not _SHORTEST_NS <= entry.after <= _LONGEST_NS:
        section.error("after", _OUT_OF_RANGE)
    if entry.after is None and entry.attempts is None:
        return default._replace(action=entry.action)
    # A schedule of the profile's own doubles without end, and has three attempts unless it says otherwise.
    return Policy(entry.action, to_us(entry.after or default.after_us * 1000), entry.attempts or _ATTEMPTS)
