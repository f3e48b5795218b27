"""A link's `delay`, as an emulator applies it."""

from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology
from ctrlplace.readers.tables.numbers import is_number
from ctrlplace.units import plural


def has_bare_delay(found: Topology) -> bool:
    """Whether some delay other than 0 names no unit."""
    delays = {str(link.get("delay", "")) for link in found.links}
    return any(is_number(delay) and delay.strip("0.") for delay in delays)


def mininet_draft(found: Topology) -> Draft:
    """Mininet hands a delay to `tc`, and does not hold up a link that has none."""
    given = found.has("delay")
    lacking = [link for link, has in zip(found.links, given, strict=True) if not has and any(given)]
    for link in lacking:
        link["delay"] = "0ms"
    draft = found.draft()
    if lacking:
        draft.repairs.append(f"{plural(len(lacking), 'link')} had no delay: used 0, as in Mininet.")
    if has_bare_delay(found):
        told = "Read delays without a unit as µs, as Mininet does. For ms, give --unit ms."
        draft.usual_unit = "us", told
    return draft
