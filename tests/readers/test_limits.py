"""What is past a limit, or no network at all, is refused at once."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import networkx as nx
import numpy as np
import pytest

import ctrlplace
from ctrlplace.readers.tables.limits import MAX_BYTES
from ctrlplace.readers.tables.text import read_json
from ctrlplace.units import MAX_LINKS, MAX_NODES
from tests.support import formats

CAPPED = """
import json, resource, sys
import ctrlplace, ctrlplace.readers.load

ctrlplace.readers.tables.limits.MAX_NODES = 2000  # the real limit takes long to write
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + (200 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(ctrlplace.load(path))))
    except ctrlplace.InputError as error:
        print(json.dumps(str(error)))
"""
ENTITIES = '<!DOCTYPE graphml [<!ENTITY a "aaaaaaaaaa">{}]><graphml>&z;</graphml>'.format(
    "".join(f'<!ENTITY {b} "{f"&{a};" * 10}">' for a, b in zip("abcdefgh", "bcdefghz", strict=True))
)


def with_sheet(content):
    """A workbook with `content`, given in pieces, in place of its sheet."""
    data = io.BytesIO()
    original = zipfile.ZipFile(io.BytesIO(formats.write_xlsx("ab", [(0, 1, 1)])))
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in original.namelist():
            with archive.open(name, "w") as member:
                member.writelines(content if "sheet1" in name else [original.read(name)])
    return data.getvalue()


def oversized(secret):
    """Each file's content, and the words of its refusal."""
    names = [f"n{node}" for node in range(2001)]
    chain = [(node, node + 1, 1) for node in range(2000)]
    for write in formats.WRITERS:
        if write is not formats.write_xlsx:  # only slow to write
            yield write(names, chain), "2,000 nodes"
    for start, link in (
        ("from,to,ms\n", "Paris,Rome,1.5\n"),
        ("<graphml><graph>", '<edge source="a" target="b"/>'),
        ("<network><links>", '<link id="a"/>'),
        ("graph [", "edge [ source 0 target 1 ]\n"),
        ("?SNDlib native format\nLINKS (\n", "L ( a b )\n"),
        ("", "a b {}\n"),
        ('{"nodes": ["a", "b"], "links": [', '{"source": "a", "target": "b"},'),
        ("2 1000001 1\n", "1 2 1\n"),
    ):
        yield start + link * (MAX_LINKS + 1), "1,000,000 links"
    megabytes = (MAX_BYTES >> 20) + 1
    yield gzip.compress(b"a" * (1 << 20)) * 4 * megabytes, "256 MB"
    yield with_sheet([b" " * (1 << 20)] * megabytes), "256 MB"
    for deep in ("[", '{"a":', "<graphml>", "<network>", "graph [ "):
        yield deep * 100_000, "100 deep"
    yield with_sheet([b"<a>" * 100_000]), "100 deep"
    yield ENTITIES, "entities"
    yield ENTITIES.encode("utf-16"), "entities"
    yield with_sheet([ENTITIES.encode()]), "entities"
    yield f'<!DOCTYPE g [<!ENTITY e SYSTEM "{secret}">]><graphml>&e;</graphml>', "entities"
    yield b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"
    yield bytes(5000), "binary"
    yield "a" * 3_000_000, "too long"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_each_is_refused_under_a_cap_on_memory_and_time(file):
    cases = [(file(content), words) for content, words in oversized(file("private"))]
    with (huge := file("")).open("wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    cases.append((huge, "256 MB"))
    command = [sys.executable, "-c", CAPPED, *(path for path, _ in cases)]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    for path, _ in cases:
        path.unlink()
    assert ran.returncode == 0, ran.stderr
    answers = zip(cases, map(json.loads, ran.stdout.splitlines()), strict=True)
    assert [(words, message) for (_, words), message in answers if words not in message] == []


def test_a_network_at_the_limit_of_nodes_is_read(read, monkeypatch):
    with pytest.raises(ctrlplace.InputError, match="200,000 nodes"):
        ctrlplace.load(np.ones((MAX_NODES, 1)))
    monkeypatch.setattr("ctrlplace.readers.tables.limits.MAX_NODES", 2000)
    assert len(read("".join(f"n{n},n{n + 1},1\n" for n in range(1999)))) == 2000
    with pytest.raises(ctrlplace.InputError, match="2,000 nodes"):
        ctrlplace.load(nx.path_graph(2001))


def test_brackets_within_json_texts_are_no_nesting(file):
    document = ["[" * 200, '\\"' + "{" * 200, "\\", ""]
    for _ in range(99):
        document = [document]
    assert read_json(file(json.dumps(document))) == document
    with pytest.raises(ctrlplace.InputError, match="100 deep"):
        read_json(file(json.dumps([document])))


def test_what_is_no_file_gets_its_message(tmp_path):
    for source, words in (
        (tmp_path / "missing.csv", "no such file"),
        (tmp_path, "is a folder"),
        ("", "no such file"),
        ("a\0b.csv", "no such file"),
        ("topozoo/../topozoo/Abilene", "unknown"),
        ("topozoo/Abiline", "closest: 'topozoo/Abilene'"),
        ("AttMpls", "topozoo/AttMpls"),
        (42, "NetworkX graph"),
    ):
        with pytest.raises(ctrlplace.InputError, match=words):
            ctrlplace.load(source)
