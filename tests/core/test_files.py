import pytest

from pliant import InputError
from pliant.core.files import check_writable, read_text, replacing, write_together


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (path := tmp_path / "kept.txt").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(path) as draft:
        draft.write_text(str(1 / 0))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]


def test_files_written_together_are_all_replaced_or_none(tmp_path):
    (first := tmp_path / "first").write_text("old")
    (second := tmp_path / "second").mkdir()
    with pytest.raises(InputError, match="folder"):
        write_together({first: "new", second: "new"})
    assert first.read_text() == "old"


def test_an_input_is_not_overwritten_through_a_link(tmp_path):
    (log := tmp_path / "log.csv").write_text("data")
    (link := tmp_path / "out.csv").symlink_to(log)
    with pytest.raises(InputError, match="also an input"):
        check_writable(link, inputs=[log])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_is_read_in_any_unicode_encoding(tmp_path, encoding):
    (path := tmp_path / "file").write_bytes("name = 'Größe'\r\n".encode(encoding))
    assert read_text(path, "file", 1000) == "name = 'Größe'\n"


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    (path := tmp_path / "file").write_text("x" * 11)
    with pytest.raises(InputError, match="limit"):
        read_text(path, "file", 10)
