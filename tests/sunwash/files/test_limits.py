import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from sunwash import SunwashError
from tests.support.files import read, saved
from tests.support.plants import write_site
from tests.support.servers import ROOT

HEAD = b"time,poa\n2022-08-01 10:00,1\n"


@pytest.mark.slow
def test_a_zip_is_refused_by_the_size_that_it_states(tmp_path):
    with zipfile.ZipFile(tmp_path / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", HEAD + b"\n" * 33_000_000)
    with pytest.raises(SunwashError, match=r"log.zip: it holds more than 32 MB once unpacked.*unpack it first"):
        read(tmp_path / "log.zip")


@pytest.mark.slow
def test_a_gzip_is_given_up_at_the_limit(tmp_path):
    rows = gzip.compress((b"2022-08-01 10:00,1" + b" " * 9981 + b"\n") * 1000)
    with pytest.raises(SunwashError, match="once unpacked"):
        read(saved(tmp_path, gzip.compress(HEAD) + rows * 5))


def test_a_line_without_end(tmp_path):
    with pytest.raises(SunwashError, match="a line passes the limit of 1,000,000 bytes"):
        read(saved(tmp_path, HEAD + b"2022-08-01 10:01," + b"1" * 3_000_000))


def test_a_stray_cell_in_a_workbooks_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "time", "oops"
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(SunwashError, match=r"cell ZZ100000.*20,000,000 cells"):
        read(tmp_path / "log.xlsx")


def workbook():
    pd.DataFrame({"time": ["2022-08-01 10:00"], "poa": [1]}).to_excel(content := io.BytesIO(), index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [gzip.compress(HEAD * 99, mtime=0), workbook(), pd.DataFrame({"time": ["2022-08-01"], "poa": [1]}).to_parquet()],
    ids=["gzip", "Excel", "Parquet"],
)
def test_a_download_that_broke_off(tmp_path, content):
    with pytest.raises(SunwashError, match=r"log.csv: .*[Ee]xport it again"):
        read(saved(tmp_path, content[:-12]))


@pytest.mark.slow
def test_a_plain_file_is_read_without_loading_pandas(tmp_path):
    path = saved(tmp_path, "time,device,poa,t_ref\n2022-08-01 10:00,st1,1,\n")
    program = (
        "import sys, pathlib, sunwash, sunwash.files.recorded as files; "
        "found = files.read_files([pathlib.Path(sys.argv[1])], sunwash.load_site(sys.argv[2]), 2e9); "
        "print(len(found.readings), 'pandas' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program, path, write_site(tmp_path)], cwd=ROOT)
    assert output == b"1 False\n"
