"""TOTEM's domains and traffic matrices, in which GÉANT's topology and traffic are published."""

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.topology import Topology, flow_records, need
from ctrlplace.readers.tables.headings import TIME_UNITS
from ctrlplace.readers.tables.markup import elements, text_in
from ctrlplace.readers.tables.records import Records, quoted


def read_domain(text: str, where: str) -> Draft:
    """The draft of its `topology`, in which each link is one direction."""
    found, delay, title = Topology(where), "delay", ""
    for item, around in elements(text, where, "info", "node", "link"):
        at = f"{where}, {item.tag} {quoted(item.get('id', ''))}"
        if item.tag == "info":
            title = text_in(item, "title")
            for unit in (u.get("value", "") for u in item.iterfind(".//unit[@type='delay']")):
                if unit.casefold() not in TIME_UNITS:
                    raise InputError(f"{where}: {quoted(unit)} is no unit of time. Write ms.")
                delay = f"delay ({unit})"
        elif len(around) < 2 or around[1].tag != "topology":
            continue
        elif item.tag == "node":
            fields = found.declare(need(item.attrib, "id", at), at)
            fields.update(pair for place in item.findall("location") for pair in place.items())
        else:
            ends = {child.tag: child.get("node") for child in item}
            said = {delay: text_in(item, "delay"), "status": text_in(item, "status")}
            fields = {key: value for key, value in said.items() if value}
            found.link(need(ends, "from", at), need(ends, "to", at), fields, two_way=False)
    return found.draft(title)


def parse_traffic(text: str, where: str) -> tuple[str, Records]:
    """The date, if there is one, and the flows: `<src id="1"><dst id="2">30.5</dst></src>`."""
    date, flows = "", []
    for item, around in elements(text, where, "info", "src"):
        if any(outer.tag == "InterTM" for outer in around):
            raise InputError(f"{where}: its traffic goes to prefixes, not nodes. Give an IntraTM.")
        date, source = date or text_in(item, "date"), item.get("id", "").strip()
        flows += [(source, to.get("id", "").strip(), to.text or "") for to in item.findall("dst")]
    return date, flow_records(flows, where)
