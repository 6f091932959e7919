import pytest

from config import ConfigError
from config.files import decode, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_secret_is_utf_8_with_or_without_its_mark(tmp_path, encoding):
    (tmp_path / "secret").write_text("café\n", encoding)
    assert read_text(tmp_path / "secret", 1) == "café\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xef\xbb\xbfa\n\xe9", "line 2 is not UTF-8"),
        ("secret".encode("utf-16"), "line 1 is not UTF-8"),
        ("secret".encode("utf-16-le"), "is UTF-16 or a binary file"),
    ],
)
def test_a_secret_in_another_encoding_is_refused(tmp_path, content, message):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(ConfigError, match=message):
        read_text(tmp_path / "secret", 1)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_short_sheet_keeps_its_euro_sign(encoding):
    sheet = "firm,limit,value,note\nKITE,MaxOrderQuantity,5,€5\n"
    assert decode(sheet.encode(encoding)) == sheet
