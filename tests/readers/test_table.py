"""A table as people save or type it gives the same network as a clean one."""

import gzip
import unicodedata

import pytest

from tests.support.formats import in_order, named_links, workbook

CLEAN = 'source,target,latency\nZürich,"Sunnyvale, CA",45.25\nNA,Zürich,3\n007,NA,0.5\n'
LINKS = in_order([("Zürich", "Sunnyvale, CA", 45.25), ("NA", "Zürich", 3), ("007", "NA", 0.5)])
BODY = CLEAN.partition("\n")[2]
SEMICOLONS = "Zürich;Sunnyvale, CA;45,25\nNA;Zürich;3\n007;NA;0,5\n"
ROWS = [("Zürich", "Sunnyvale, CA", 45.25), ("NA", "Zürich", 3), ("007", "NA", 0.5)]
VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "two spellings": CLEAN.replace("ü", "u\u0308", 1),
    "semicolons": f"source;target;latency\n{SEMICOLONS}",
    "semicolons, no header": SEMICOLONS,
    "declared": f"sep=;\nsource;target;latency\n{SEMICOLONS}",
    "tabs": f"from;to;delay\n{SEMICOLONS}".replace(";", "\t"),
    "markdown": "| from | to | ms |\n|--|--|--:|\n"
    + "".join(f"| {u} | {v} | {ms} |\n" for u, v, ms in ROWS),
    "aligned": "".join(f"{u:10}{v:16}{ms}\n" for u, v, ms in ROWS),
    "spaces": 'source target latency (ms)\nZürich "Sunnyvale, CA" 45.25\n NA  Zürich 3\n007 NA .5',
    "stray spaces": ' source , target , latency \n Zürich , "Sunnyvale,  CA" , 45.25\n'
    "NA\xa0,Zürich\u200b, 3 \n007,NA,0.5",
    "quoted commas": CLEAN.replace("45.25", '"45,25"').replace("0.5", '"0,5"'),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": f"Our backbone, as of March 2024\nExported by hand,,\n\n{CLEAN}",
    "title like a header": f"Links, from, to\n\n{CLEAN}",
    "title with quotes": f'"Backbone" links\n{CLEAN}',
    "title in prose, no header": f"Latencies from one site to another\n{BODY}",
    "no header": BODY,
    "title, no header": f"Our backbone\n{BODY}",
    "unusual header": f"Stadt,Gegenstelle,Latenz\n{BODY}",
    "lettered header": f"Site A,Site B,Latency\n{BODY}",
    "bare third column": f"source,target\n{BODY}".replace("target", "target,"),
    "comments": f'# say "links, all\n# source,target,latency\n{BODY}#NA,007,9\n# the end\n',
    "joined files": CLEAN.replace("NA,Zü", "\ufeffsource,target,latency\nNA,Zü"),
    "margin": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "row numbers": ",SRC,Dst,Delay_ms\n"
    + "".join(f"{n},{line}\n" for n, line in enumerate(BODY.splitlines())),
    "other order": 'Speed,Latency (ms),To Node,From Node\n10,45.25,"Sunnyvale, CA",Zürich\n'
    '40,3,Zürich,NA\n1,0.5,NA,="007"\n',
    "units in cells": CLEAN.replace("45.25", "45.25 ms").replace("0.5", "500µs"),
    "workbook": workbook(
        links=[("Links",), (), (None, "From", "To", "Latency")] + [(None, *row) for row in ROWS]
    ),
    "workbook, no header": workbook(links=ROWS),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variant_gives_the_clean_network(read, variant):
    network = read(VARIANTS[variant], strict=True)
    assert named_links(network) == LINKS
    assert (network.ids, network.unit) == (("Zürich", "Sunnyvale, CA", "NA", "007"), "ms")


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("1.0,2.0,5\n2,3.0,6\n", [("1", "2", 5), ("2", "3", 6)]),
        ("from;to;ms\n1,0;2,0;5\n2;3;6\n", [("1", "2", 5), ("2", "3", 6)]),
        ("1.000e+00 2.000e+00 5.0e+00\n", [("1", "2", 5)]),
        ("1.0,1.1,5\n1.1,1.10,6\n", [("1.0", "1.1", 5), ("1.1", "1.10", 6)]),
        ("7,007,5\n", [("007", "7", 5)]),
        ("null,nan,5\nnan,None,6\n", [("nan", "null", 5), ("None", "nan", 6)]),
        ("#1,#2,5\n#2,#3,6\n", [("#1", "#2", 5), ("#2", "#3", 6)]),
        ("a b 1,5\nb c 2,5\n", [("a", "b", 1.5), ("b", "c", 2.5)]),
        ("a\t\tb\t1\nlonger\tb\t2\n", [("a", "b", 1), ("b", "longer", 2)]),
        ("My links\n1 2 5\n2 3 6\n", [("1", "2", 5), ("2", "3", 6)]),
        ("n1,n2,delay\n1,2,5\n2,3,6\n", [("1", "2", 5), ("2", "3", 6)]),
        ("a,b\nb,c\n", [("a", "b", 1), ("b", "c", 1)]),
        ("Times from here to there\nfrom to ms\na b 1\n", [("a", "b", 1)]),
        ('from,to,ms,note\na,b,1,"see graph [1]"\n', [("a", "b", 1)]),
        ("a,sink,1\nsource,sink,2\n", [("a", "sink", 1), ("sink", "source", 2)]),
        ("from,to\na,sink\nsource,sink\n", [("a", "sink", 1), ("sink", "source", 1)]),
        ("a,src\nsrc,dst\ndst,a\n", [("a", "src", 1), ("dst", "src", 1), ("a", "dst", 1)]),
        ("u,v\nb,c\n", [("b", "c", 1)]),
        ("hub,1,5\nhub,2,6\n", [("1", "hub", 5), ("2", "hub", 6)]),
        ("Site 1,Site 2\nSite 2,Site 3\n", [("Site 1", "Site 2", 1), ("Site 2", "Site 3", 1)]),
        ("A,+X1 B,+Y2 7\nB,+Y2 C3 1\n", [("A,+X1", "B,+Y2", 7), ("B,+Y2", "C3", 1)]),
        ("from;to;km\na;b;1.200\nb;c;20,0\n", [("a", "b", 6), ("b", "c", 0.1)]),
        ('from,to,km\na,b,"1,200"\nb,c,20.0\n', [("a", "b", 6), ("b", "c", 0.1)]),
        ("from;to;km\na;b;1\xa0200\nb;c;1,200\n", [("a", "b", 6), ("b", "c", 0.006)]),
        ("3 4 1\n1 2 5\n2 3 6\n", [("1", "2", 5), ("2", "3", 6), ("3", "4", 1)]),
    ],
)
def test_names_and_numbers_keep_their_meaning(read, content, links):
    assert named_links(read(content)) == in_order(links)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('from,to,km\na,b,"1,200"\nb,c,20\n', ["line 2", "'1,200'", "ambiguous"]),
        ("from;to;km\na;b;20\nb;c;1.200\n", ["line 3", "'1.200'", "ambiguous"]),
        ("from,to,ms\na,b,1,5\n", ["line 2", "4 cells", "quotes"]),
        ("a,b,1,5\nb,c,2,5\n", ["line 1", "header"]),
        ("from,to,ms\nSunnyvale, CA,b,1\n", ["line 2", "4 cells"]),
        ('from,to,note\na,b,"open\nb,c,x\n', ["line 2", "quote"]),
        ('from,to,note,ms\na,b,"two\nlines",1\n\nb,c,,x\n', ["line 5", "'x'"]),
        ("from,to,ms\na,b,1\nb\n", ["line 3", "nothing in 'to'"]),
        ("from,to,ms\na,#REF!,1\n", ["line 2", "#REF!"]),
        ("from,to,ms,ms\na,b,1,2\n", ["two columns", "'ms'"]),
        ("a,b,fast\nb,c,1\n", ["line 1", "'fast'"]),
        ("from,to,ms\n", ["no rows"]),
        ("a,b,lat\nx,y,2\n", ["links or of nodes"]),
        ("x1,x2,x3\n1,2,5\n2,3,6\n", ["list of links or a matrix"]),
        (workbook(links=[("from", "to", "ms"), ("a", "b", "=1+1")]), ["C2", "no saved value"]),
        ("hello\nworld\n", ["no format"]),
        ("*Vertices 2\n*Edges\n1 2\n", ["Pajek"]),
        (" \n", ["empty"]),
        (CLEAN.encode() + "Köln,NA,1".encode("cp1252"), ["line 5", "UTF-8"]),
    ],
)
def test_an_unclear_table_is_refused_with_its_cause(refusal, content, words):
    message = refusal(content)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "São_Paulo Malmö Århus Besançon A_Coruña Reykjavík"),
        ("cp1252", "Liège Paris"),
        ("mac_roman", "Zürich Malmö Liège"),
        ("cp850", "Zürich Malmö Liège"),
        ("cp1250", "Łódź Kraków Gdańsk Białystok"),
        ("cp1250", "Plzeň Brno České_Budějovice"),
        ("cp1250", "Győr Pécs"),
        ("cp1250", "Plzeň Brno"),
        ("cp1257", "Rīga Liepāja"),
        ("cp1254", "İstanbul Eskişehir Muğla"),
        ("cp1257", "Rīga Liepāja Klaipėda Šiauliai"),
        ("cp1251", "Москва Казань Омск"),
        ("cp1251", "Київ Львів Одеса"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα"),
        ("cp1255", "ירושלים חיפה אילת"),
        ("cp1256", "القاهرة الرياض دبي"),
        ("cp874", "กรุงเทพ เชียงใหม่ ภูเก็ต"),
        ("cp932", "東京 大阪 名古屋 さいたま"),
        ("cp932", "東京 大阪 札幌"),
        ("gbk", "北京 上海 广州 深圳"),
        ("cp949", "서울 부산 대구 인천"),
        ("cp950", "台北 高雄 新竹 台中"),
    ],
)
def test_windows_code_pages_are_found_and_told(read, caplog, encoding, names):
    names = names.split()
    text = "from,to,ms\n" + "".join(f"{names[0]},{name},1\n" for name in names[1:])
    assert read(text.encode(encoding)).names == tuple(names)
    assert "is not UTF-8" in caplog.text


def test_a_workbook_holds_links_nodes_and_traffic_on_sheets_in_any_order(read, caplog):
    network = read(
        workbook(
            notes=[("Ask the field team",)],
            sites=[("Name", "Lat", "Lng", "Candidate"), (1, 0, 0, True), (2.0, 0, 1, False)],
            demand=[("from", "to", "volume"), (2, 1, 7)],
            links=[("From", "To"), (1.0, 2)],
        )
    )
    assert (network.ids, network.sites.tolist()) == (("1", "2"), [0])
    assert network.latency.tolist() == pytest.approx([111.19493 / 200])
    assert network.to_dict()["demands"] == [{"source": "2", "target": "1", "volume": 7}]
    assert "'notes' is not used" in caplog.text


def test_a_workbook_names_sheet_and_row(refusal):
    assert "sheet 'L', row 3" in refusal(workbook(L=[("from", "to", "ms"), (), ("a", "b", -1)]))
    links = [("from", "to"), ("a", "b")]
    assert "2 sheets" in refusal(workbook(old=links, new=links))
