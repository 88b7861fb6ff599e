import pytest

from sunwash import SunwashError
from sunwash_runtime.database import open_database

FORMATS = ["CREATE TABLE a (x);\nINSERT INTO a VALUES (1)", "ALTER TABLE a ADD y DEFAULT 2"]


def test_an_older_format_is_migrated_and_a_newer_one_refused(tmp_path):
    open_database(tmp_path / "db", FORMATS[:1]).close()
    assert open_database(tmp_path / "db", FORMATS).execute("SELECT * FROM a").fetchall() == [(1, 2)]
    with pytest.raises(SunwashError, match="format 2 is newer"):
        open_database(tmp_path / "db", FORMATS[:1])


def test_a_damaged_file_is_named_and_left_as_it_is(tmp_path):
    (tmp_path / "db").write_bytes(b"damaged" * 1000)
    with pytest.raises(SunwashError, match="left untouched"):
        open_database(tmp_path / "db", FORMATS)
    assert (tmp_path / "db").read_bytes() == b"damaged" * 1000
