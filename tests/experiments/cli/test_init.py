"""`parkwatt init --out`."""

import tomllib


def test_the_file_is_utf_8_and_holds_what_is_printed(call, tmp_path):
    path = tmp_path / "new" / "mine.toml"
    command = ("init", "jozi", "--set", "currency=€")
    call(*command, "--out", path)
    text = path.read_bytes().decode("utf-8")
    assert tomllib.loads(text)["currency"] == "€"
    assert text == call(*command).out


def test_an_edited_file_is_replaced_only_on_request(call, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("# my edits")
    assert "--overwrite" in call("init", "jozi", "--out", path, status=2).err
    assert path.read_text() == "# my edits"
    call("init", "jozi", "--out", path, "--overwrite")
    assert "lots" in tomllib.loads(path.read_text(encoding="utf-8"))
