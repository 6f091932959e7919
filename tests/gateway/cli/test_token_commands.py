def test_a_script_works_with_a_token_until_it_is_revoked(sailgate, tmp_path, monkeypatch):
    file = tmp_path / "token"
    file.write_text(sailgate("token create reader --scope read --days 2").out)
    assert "reader" in sailgate("token list").out
    with monkeypatch.context() as script:
        script.delenv("SAILGATE_PASSWORD")
        script.setenv("SAILGATE_TOKEN", file.read_text())
        assert [firm["id"] for firm in sailgate("status --json")["firms"]] == ["KITE"]
        assert "lacks the scope change" in sailgate("kill KITE --client NOBODY --yes", status=1).err
    assert "no token of CONTROL1" in sailgate("token revoke reader --user CONTROL1", status=1).err
    sailgate("token revoke reader --of KITERISK --user CONTROL1")
    assert "no such token" in sailgate("status --token-file", file, status=1).err
