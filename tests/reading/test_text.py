"""Each expected text is the one that Python's own codecs encoded."""

import pytest

from roval.errors import InputError
from roval.reading.text import decode, read_text

WESTERN = [
    "name: Café",
    "Größe",
    "Preis €/t",
    "São João, produção",
    "m³ °C ±5",
    "“wind” – ok",
    "1\xa0000\xa0€",
]
CHINESE = ["name: 风电", "收盘,开盘", "2022年6月6日", "元/kWh", "# 碳价（元）", "张伟", "朱镕基", "A股", "碳"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(text, "cp1252") for text in WESTERN]
    + [(text, "gbk") for text in CHINESE]
    + [("name: 风电 Café σ", encoding) for encoding in UNICODE]
    + [(text, "utf-8") for text in WESTERN + CHINESE + ["σ", "é", "Ștefan"]],
)
def test_short_files_come_out_as_written(tmp_path, text, encoding):
    path = tmp_path / "file"
    path.write_bytes(f"a: 1\r\n{text}\rb: 2\n".encode(encoding))
    assert read_text(path, 1000) == f"a: 1\n{text}\nb: 2\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x" * 101, "larger than the limit of 100 bytes"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x00", "text"),
        (b"PK\x03\x04rest", "workbook"),
        (b"a\x01\x02b", "binary"),
        (b"\xef\xbb\xbfa\nb\xff", ":2: this is not valid utf-8"),
    ],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, content, cause):
    path = tmp_path / "odd.yaml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"odd.yaml.*{cause}"):
        read_text(path, 100)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", 100)
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, 100)


def test_a_named_encoding_is_obeyed_or_refused():
    assert decode("Цена".encode("cp1251"), "file", "cp1251")[0] == "Цена"
    with pytest.raises(InputError, match="unknown encoding"):
        decode(b"a", "file", "klingon")
