import pytest

from pliant import InputError
from pliant.core.files import check_writable, read_text, replacing, write_together
from pliant.core.jit import _cache_root, source_digest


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


def test_the_kernel_cache_notices_a_change_to_a_callee(tmp_path):
    digests = []
    for version in ("1", "2"):
        (package := tmp_path / version).mkdir()
        (package / "caller.py").write_text("from pliant.callee import f\n")
        (package / "callee.py").write_text(f"f = {version}\n")
        digests.append(source_digest(package / "caller.py", package))
    assert digests[0] != digests[1]


def test_kernels_are_cached_in_a_private_folder_where_the_users_cache_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("PLIANT_CACHE_DIR", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = _cache_root.__wrapped__()
    assert folder.parent == tmp_path and folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert _cache_root.__wrapped__() is None
