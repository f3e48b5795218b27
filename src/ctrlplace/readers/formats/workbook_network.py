"""A network on the sheets of a workbook."""

from ctrlplace.errors import InputError
from ctrlplace.readers.assembly.draft import Draft
from ctrlplace.readers.formats.flows import is_traffic_header, sheet_demands
from ctrlplace.readers.formats.planning.nodes import add_node_table, is_node_header
from ctrlplace.readers.formats.planning.risks import lists_risks
from ctrlplace.readers.formats.planning.servers import lists_servers, servers_in
from ctrlplace.readers.formats.tabular import is_link_header, is_pair_header, table_draft
from ctrlplace.readers.tables.dialect import usual_width
from ctrlplace.readers.tables.names import Finder
from ctrlplace.readers.tables.table import Table, headed
from ctrlplace.readers.tables.workbook import read_sheets
from ctrlplace.runtime.notices import notice


def read_workbook_network(data: bytes, where: str) -> Draft:
    """A sheet of links or a matrix, and perhaps sheets of nodes, traffic, servers and risks."""
    return sheets_draft(read_sheets(data, where, links=True), where)


def sheets_draft(sheets: list[Table], where: str) -> Draft:
    """The draft of several tables, which are told apart by their headers."""
    if len(sheets) == 1:
        return table_draft(sheets[0])

    servers = [sheet for sheet in sheets if lists_servers(sheet)]
    risks = [sheet for sheet in sheets if lists_risks(sheet)]
    sheets = [sheet for sheet in sheets if sheet not in servers + risks]
    linked = [sheet for sheet in sheets if sheet.from_header(is_link_header)]
    flows = [sheet for sheet in linked if len(linked) > 1 and sheet.from_header(is_traffic_header)]
    listed = [
        sheet
        for sheet in sheets
        if not sheet.from_header(is_pair_header) and sheet.from_header(is_node_header)
    ]
    links = [sheet for sheet in linked if sheet not in flows] or [
        sheet for sheet in sheets if sheet not in flows + listed and usual_width(sheet.rows) > 1
    ]
    if not links and len(listed) == 1:
        links, listed = listed, []
    if len(links) != 1:
        raise InputError(
            f"{where}: {len(links) or 'no'} sheets look like links or a latency matrix. Keep one "
            "sheet with the header source, target, or save that sheet as a file of its own."
        )
    draft = table_draft(links[0])
    draft.where, draft.servers = where, servers_in(servers) if servers else ()
    draft.risk_tables = risks
    if (table := headed(listed, is_node_header)) is not None:
        add_node_table(table.records(), draft)
    if (table := headed(flows, is_traffic_header)) is not None:
        draft.demands = sheet_demands(table, Finder(draft.nodes.ids, draft.nodes.names))
    for sheet in sheets:
        if sheet not in links + flows + listed:
            notice(f"{sheet.where} is not used: it has no header for links, nodes or traffic.")
    return draft
