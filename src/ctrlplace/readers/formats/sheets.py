"""A network on the sheets of a workbook, or in the tables of a page."""

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.flows import is_traffic_header, joined, record_steps
from ctrlplace.readers.formats.planning.nodes import add_node_tables, is_node_header, names_no_node
from ctrlplace.readers.formats.planning.risks import lists_risks
from ctrlplace.readers.formats.planning.scenarios import lists_scenarios
from ctrlplace.readers.formats.planning.servers import is_server_header, lists_servers, read_servers
from ctrlplace.readers.formats.tabular import is_link_header, is_pair_header, table_draft
from ctrlplace.readers.tables.dialect import Row, usual_width
from ctrlplace.readers.tables.headings import find_column
from ctrlplace.readers.tables.markdown import markdown_tables
from ctrlplace.readers.tables.names import Finder
from ctrlplace.readers.tables.table import Table, headed
from ctrlplace.runtime.notices import notice


def read_page(text: str, where: str) -> Draft | None:
    """The draft of the tables of a Markdown page, if this is one."""
    return sheets_draft(tables, where) if (tables := markdown_tables(text, where)) else None


def sheets_draft(sheets: list[Table], where: str) -> Draft:
    """Links or a matrix, and perhaps sheets of nodes, traffic, servers, risks and scenarios."""
    if len(sheets) == 1:
        return table_draft(sheets[0])
    roles = [_role(sheet) for sheet in sheets]

    def of(*wanted: str) -> list[Table]:
        return [sheet for sheet, role in zip(sheets, roles, strict=True) if role in wanted]

    links = of("links") or (len(of("traffic")) == 1 and not of("other") and of("traffic"))
    links = links or of("other") or of("nodes")[:1]
    if len(links) != 1:
        raise InputError(
            f"{where}: {len(links) or 'no'} sheets look like links or a latency matrix. Keep one "
            "sheet with the header source, target, or save that sheet as a file of its own."
        )
    roles[sheets.index(links[0])] = "network"
    draft = table_draft(links[0])
    for number, sheet in enumerate(sheets):
        if roles[number] == "nodes" and names_no_node(sheet, draft.nodes):
            if sheet.from_header(is_server_header) and not of("servers"):
                notice(f"{sheet.where} names no node, and is read as the sheet Servers.")
                roles[number] = "servers"
            elif not sheet.from_header(_plans_nodes):
                roles[number] = "other"
    draft.where, draft.risk_tables = where, of("risks")
    draft.scenario_tables = of("scenarios")
    if of("servers"):
        draft.servers, draft.nodes.currency = read_servers(of("servers"), draft.nodes.currency)
    add_node_tables(of("nodes"), draft)
    if (table := headed(of("traffic"), is_traffic_header)) is not None:
        finder = Finder(draft.nodes.ids, draft.nodes.names)
        draft.demands = joined(record_steps(table.records(), finder, ordered=False))
    for sheet in of("other", ""):
        notice(f"{sheet.where} is not used: it has no header for links, nodes or traffic.")
    for sheet in of("assignment"):
        notice(f"{sheet.where} is an assignment, which only --assignment reads.")
    return draft


def _role(sheet: Table) -> str:
    """What a sheet holds, by its name and its header."""
    if lists_scenarios(sheet) and not sheet.from_header(is_link_header):
        return "scenarios"
    if lists_servers(sheet) or lists_risks(sheet):
        return "servers" if lists_servers(sheet) else "risks"
    if sheet.from_header(is_link_header):
        return "traffic" if sheet.from_header(is_traffic_header) else "links"
    if not sheet.from_header(is_pair_header):
        if sheet.from_header(_is_only_assignment):
            return "assignment"
        if sheet.from_header(is_node_header):
            return "nodes"
    return "other" if usual_width(sheet.rows) > 1 else ""


def _plans_nodes(row: Row) -> bool:
    """A sheet with such columns is meant for the nodes, even where it misspells them all."""
    return any(find_column(row[:200], key) for key in ("latitude", "rate", "candidate"))


def _is_only_assignment(row: Row) -> bool:
    switch = find_column(row[:200], "switch")
    return bool(find_column(row[:200], "controller")) and not is_node_header(
        [name if name != switch else "name" for name in row]
    )
