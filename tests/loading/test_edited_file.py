"""Saving loses nothing: not the form of a file, and not what someone else wrote."""

import codecs
import errno
import json
import os
from pathlib import Path

import pytest

from feedersim.files.errors import InputError
from feedersim.files.reading import text_encoding
from feedersim.loading.edited_file import EditedFile
from feedersim.loading.yaml_document import read_document

TEXT = "# Pécs, Križ\na: 1\n"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "scheme.yaml"
    path.write_text(TEXT, "utf-8")
    return path


@pytest.mark.parametrize(
    ("mark", "encoding", "ending", "tail"),
    [
        (b"", "utf-8", "\n", ""),
        (b"", "utf-8", "\r", ""),
        (codecs.BOM_UTF8, "utf-8", "\r\n", ""),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\r\n", ""),
        (codecs.BOM_UTF32_LE, "utf-32-le", "\n", ""),
        (b"", "utf-16-le", "\n", ""),
        (b"", "cp1250", "\r\n", "\x1a"),
    ],
)
def test_the_encoding_and_the_line_ends_stay(path, mark, encoding, ending, tail):
    def raw(text):
        return mark + (text.replace("\n", ending) + tail).encode(encoding)

    path.write_bytes(raw(TEXT))
    file = EditedFile.open(path)
    file.save({"a": 2, "b": "ž"})
    assert path.read_bytes() == raw("# Pécs, Križ\na: 2\nb: ž\n")
    assert file.document == read_document(path)
    assert not file.changed_on_disk()


def test_a_chosen_code_page_stays(path):
    path.write_bytes("a: Tromsø\n".encode("cp1252"))
    with text_encoding("cp1252"):
        EditedFile.open(path).save({"a": "Bodø"})
    assert path.read_bytes() == "a: Bodø\n".encode("cp1252")


@pytest.mark.parametrize("name", ["Ω", "Ă©"], ids=["not in the code page", "looks like UTF-8"])
def test_a_file_becomes_utf8_rather_than_lose_a_letter(path, name):
    path.write_bytes("a: é\n".encode("cp1250"))
    EditedFile.open(path).save({"a": name})
    assert path.read_bytes() == f"a: {name}\n".encode()


def test_a_link_and_the_permissions_stay(path):
    path.chmod(0o640)
    link = path.with_name("link.yaml")
    link.symlink_to(path.name)
    EditedFile.open(link).save({"a": 2})
    assert link.is_symlink()
    assert read_document(path).data == {"a": "2"}
    assert path.stat().st_mode & 0o777 == 0o640


def test_a_read_only_file_is_refused(path):
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        EditedFile.open(path).save({"a": 2})
    assert path.read_text("utf-8") == TEXT


def test_a_change_is_told_by_content_and_not_by_time(path):
    file, before = EditedFile.open(path), path.stat()
    os.utime(path, (1, 1))
    assert not file.changed_on_disk()
    path.write_text(TEXT.replace("1", "7"), "utf-8")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.changed_on_disk()
    with pytest.raises(InputError, match="changed by another program"):
        file.save({"a": 2})


def test_a_deleted_file_is_not_brought_back(path):
    file = EditedFile.open(path)
    path.unlink()
    with pytest.raises(InputError, match="moved or deleted"):
        file.save({"a": 2})


def test_a_change_during_the_save_is_kept(path, monkeypatch):
    file = EditedFile.open(path)
    monkeypatch.setattr(os, "fsync", lambda _: path.write_text("theirs: 1\n"))
    with pytest.raises(InputError, match="changed by another program"):
        file.save({"a": 2})
    assert [each.read_text() for each in path.parent.iterdir()] == ["theirs: 1\n"]


def test_a_full_disk_changes_nothing(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file = EditedFile.open(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        file.save({"a": 2})
    assert [each.read_text("utf-8") for each in path.parent.iterdir()] == [TEXT]
    assert file.document.data == {"a": "1"}


def test_a_new_file_exists_once_it_is_saved(tmp_path):
    file = EditedFile.new(tmp_path / "folder" / "new.yaml", "# Mine\n")
    assert not (file.exists or file.changed_on_disk() or file.path.exists())
    file.save({"a": 1})
    file.save({"a": 2})
    assert file.exists
    assert [each.read_text() for each in file.path.parent.iterdir()] == ["# Mine\na: 2\n"]


def test_a_new_file_does_not_replace_one_that_appears_at_the_last_moment(tmp_path, monkeypatch):
    link = Path.hardlink_to

    def too_late(target, source):
        target.write_text("theirs: 1\n")
        link(target, source)

    monkeypatch.setattr(Path, "hardlink_to", too_late)
    with pytest.raises(InputError, match="name is taken"):
        EditedFile.new(tmp_path / "new.yaml").save({"a": 1})
    assert [each.read_text() for each in tmp_path.iterdir()] == ["theirs: 1\n"]


def test_a_new_file_is_saved_where_there_are_no_hard_links(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "hardlink_to", unsupported)
    EditedFile.new(tmp_path / "new.yaml").save({"a": 1})
    assert [each.read_text() for each in tmp_path.iterdir()] == ["a: 1\n"]


def test_a_copy_has_the_comments_and_replaces_nothing(path):
    file = EditedFile.open(path)
    copy = file.saved_as(path.with_name("copy.yaml"), {"a": 2})
    assert copy.document.path.read_text("utf-8") == TEXT.replace("1", "2")
    with pytest.raises(InputError, match="name is taken"):
        copy.saved_as(path, {"a": 3})
    assert not file.changed_on_disk()


def test_a_copy_that_is_named_json_is_json(path):
    copy = EditedFile.open(path).saved_as(path.with_suffix(".json"), {"a": "1", "b": ["x"]})
    assert json.loads(copy.path.read_text()) == {"a": 1, "b": ["x"]}


def test_a_missing_file_is_reported_with_the_closest_name(path):
    with pytest.raises(InputError, match=r"scheme\.yaml"):
        EditedFile.open(path.with_name("schema.yaml"))
