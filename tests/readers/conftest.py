import itertools

import pytest

import ctrlplace


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a new file, whose name says nothing of its format."""
    numbers = itertools.count()

    def write(content):
        path = tmp_path / f"file{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(file):
    """Load a network from a file's content. `nodes` and `traffic` are content too."""

    def load(content, **options):
        tables = {key: file(options[key]) for key in ("nodes", "traffic") if key in options}
        return ctrlplace.load(file(content), **options | tables)

    return load


@pytest.fixture
def refusal(read):
    """The message with which such a load is refused."""

    def message(content, **options):
        with pytest.raises(ctrlplace.InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return message
