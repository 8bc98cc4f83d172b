import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from estimators.atomic import FileInUseError, replace_file


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "new folder" / "strides.csv"
    replace_file(path, b"old")
    return path


def folder_of(path):
    return {each.name: each.read_bytes() for each in path.parent.iterdir()}


def test_a_full_disk_leaves_the_old_content_and_names_the_file(table, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space left") as caught:
        replace_file(table, b"new")
    assert caught.value.filename == str(table)
    assert folder_of(table) == {"strides.csv": b"old"}


def test_writers_at_once_leave_one_whole_content(table):
    contents = [bytes([number]) * 100_000 for number in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(replace_file, [table] * 8, contents))
    assert folder_of(table) in [{"strides.csv": content} for content in contents]


def test_a_folder_in_the_way_is_not_blamed_on_another_program(table):
    with pytest.raises((IsADirectoryError, PermissionError)) as caught:
        replace_file(table.parent, b"new")
    assert not isinstance(caught.value, FileInUseError)


@pytest.mark.needs("windows")
def test_a_passing_reader_is_waited_for(table):
    reader = table.open("rb")
    threading.Timer(0.05, reader.close).start()
    replace_file(table, b"new")
    assert folder_of(table) == {"strides.csv": b"new"}


@pytest.mark.needs("windows")
def test_a_file_held_open_is_named_and_left_as_it_was(table):
    with table.open("rb"), pytest.raises(FileInUseError, match=r"strides\.csv is open in another"):
        replace_file(table, b"new")
    assert folder_of(table) == {"strides.csv": b"old"}
