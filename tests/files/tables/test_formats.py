import datetime
import gzip
import io
import os
import random
import struct
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
import shapefile
import xlwt

from zancudo.errors import InputError
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import read_weather
from zancudo.files.tables import limits
from zancudo.files.tables.explode import explode
from zancudo.messages import collect_warnings

SAMPLES = Path(__file__).parents[1] / "samples"
SINAN = SAMPLES / "line-list-sinan"
TRIALS = int(os.environ.get("ZANCUDO_FUZZ", 120))


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


@pytest.mark.parametrize("suffix", ["csv", "dbf", "dbc", "parquet"])
def test_every_format_is_read_from_an_archive(tmp_path, suffix):
    data = (SINAN / f"DENG.{suffix}").read_bytes()
    (tmp_path / "a.zip").write_bytes(zipped(**{f"a_{suffix}": data, "leeme_txt": "notas"}))
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    assert [read_cases(tmp_path / name).counts.sum() for name in ("a.zip", "a.gz")] == [19, 19]


def test_an_archives_tables_are_one_unless_one_is_named(tmp_path, refusal):
    years = {f"d{year}_csv": f"year,cases\n{year},{year - 2020}" for year in (2022, 2023)}
    (tmp_path / "a.zip").write_bytes(zipped(**years))
    assert read_cases(tmp_path / "a.zip").counts.tolist() == [2, 3]
    assert read_cases(f"{tmp_path}/a.zip#d2023.csv").counts.tolist() == [3]
    assert "must be one file" in refusal(tmp_path / "a.zip")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a_csv=data)])
def test_unpacked_size_is_limited(tmp_path, monkeypatch, pack):
    header, row, *_ = (SINAN / "DENG.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "a").write_bytes(pack(header + row * 10_000))
    monkeypatch.setattr(limits, "MAX_STREAM_BYTES", 500_000)
    with pytest.raises(InputError, match="past the limit of 500,000"):
        read_cases(tmp_path / "a")


def test_explode_gives_the_formats_published_example():
    assert b"".join(explode(io.BytesIO(bytes.fromhex("00048224258f807f")))) == b"AI" * 6 + b"A"


@pytest.mark.parametrize("name", ["binary-4096", "text-1024"])
def test_explode_undoes_pkwares_own_compressor(name):
    """The samples were packed by the dclimplode library, and are longer than one block."""
    rng = random.Random(0)
    words = [bytes([i]) * rng.choice([1, 1, 2, 3, 40, 600]) for i in range(256)]
    expected = b"".join(rng.choices(words, k=12_000))
    with (SAMPLES / "imploded" / name).open("rb") as stream:
        assert b"".join(explode(stream)) == expected


def test_a_dbf_written_by_another_library(tmp_path, read):
    with (
        (tmp_path / "a.dbf").open("wb") as file,
        shapefile.Writer(dbf=file, encoding="cp1252") as table,
    ):
        table.field("NOME", "C", 20)
        table.field("POP", "N", 12, 3)
        table.field("FUNDADA", "D")
        for name, people in (("São Luís", 1.063), ("Gone", 5), ("Peña", 2000)):
            table.record(name, people, datetime.date(1900, 2, 1))
    data = (tmp_path / "a.dbf").read_bytes().replace(b" Gone", b"*Gone")
    places = read(data, warns="Was 1063 meant").places
    assert (places.ids, places.population.tolist()) == (("São Luís", "Peña"), [1.063, 2000])
    assert places.labels["FUNDADA"] == ("1900-02-01",) * 2


@pytest.mark.parametrize("suffix", ["dbf", "dbc", "parquet"])
def test_a_download_that_was_cut_short_is_refused(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_bytes((SINAN / f"DENG.{suffix}").read_bytes()[:-60])
    with pytest.raises(InputError, match=r"cut short|ends before"):
        read_cases(tmp_path / f"a.{suffix}")


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(data), rng.choice([12, 200, len(data)])))
        size = rng.choice([1, 1, 1, 4])
        data[at : at + size] = rng.choice(
            [rng.randbytes(size), b"\0" * size, b"\xff" * size, b"", b'"', b"\n"]
        )
    return bytes(data)


@pytest.mark.parametrize(
    "sample",
    [
        *(f"line-list-sinan/DENG.{suffix}" for suffix in ("csv", "dbf", "dbc", "parquet")),
        "opendengue/extract.zip",
        "paho-plisa/export.csv",
        "places-as-maps/towns.geojson",
        "places-as-maps/towns.shp",
        "places-with-parent-rows/by-year.csv",
        "weather-hourly/inmet.csv",
        "weather-minus-99.9/as-downloaded.txt",
    ],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, sample):
    from zancudo.files.network.network_tables import read_network
    from zancudo.model.model import Model

    readers = {
        "places": lambda path: read_network(Model({}, (), ()), path, None, False, tmp_path),
        "weather": read_weather,
    }
    read = readers.get(sample.partition("-")[0], read_cases)
    original, path = (SAMPLES / sample).read_bytes(), tmp_path / Path(sample).name
    (tmp_path / "towns.dbf").write_bytes((SAMPLES / "places-as-maps/towns.dbf").read_bytes())
    outcomes = 0
    for seed in range(TRIALS // 2):
        path.write_bytes(damaged(original, random.Random(seed)))
        with collect_warnings() as warned:
            try:
                read(path)
            except InputError as error:
                outcomes += bool(str(error))
            else:
                outcomes += all(map(str, warned))
    assert outcomes == TRIALS // 2


def test_noise_never_explodes_without_bound():
    for seed in range(TRIALS):
        noise = struct.pack("BB", seed % 2, 4 + seed % 3) + random.Random(seed).randbytes(seed)
        with suppress(ValueError):
            assert sum(map(len, explode(io.BytesIO(noise)))) <= 200 * len(noise)


@pytest.mark.parametrize(("from_1904", "first"), [(False, "2019-01-01"), (True, "2023-01-02")])
def test_an_xls_counts_its_dates_from_its_own_epoch(tmp_path, from_1904, first):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet, style = book.add_sheet("a"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, (day, rain) in enumerate([("date", "rain"), (43_466, 1), (43_467, 2)]):
        sheet.write(row, 0, day, style)
        sheet.write(row, 1, rain)
    book.save(tmp_path / "a.xls")
    assert str(read_weather(tmp_path / "a.xls").periods.describe(0)) == first
