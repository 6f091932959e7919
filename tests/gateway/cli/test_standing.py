"""The commands say whether a limit has effect, and what a change would cancel."""


def test_a_limit_without_effect_is_said_to_have_none(sailgate):
    wide, narrow = "--client IDLE --group UK", "--client IDLE --instrument UK0001"
    sailgate(f"limits set KITE MaxOrderSize 9 {narrow}")
    assert "not in force: narrower filters" in sailgate(f"limits set KITE MaxOrderSize 5 {wide}").err
    assert "checked in its place: UK0001" in sailgate("limits list KITE --client IDLE").out
    assert "no raise" in sailgate(f"limits raise KITE MaxOrderSize 8 {narrow} --reason quiet").err
    assert "not in force: an override of 8 holds" in sailgate(f"limits remove KITE MaxOrderSize {narrow}").err
    sailgate(f"limits remove KITE MaxOrderSize {narrow} --temporary")
    [row] = sailgate("limits list KITE --client IDLE --json")["limits"]
    assert row["standing"]["state"] == "in_force"
    sailgate(f"limits remove KITE MaxOrderSize {wide}")


def test_a_preview_changes_nothing(sailgate):
    assert sailgate("limits set KITE ReduceOnly 1 --client TRIAL --preview").out == "this cancels nothing\n"
    assert sailgate("limits list KITE --client TRIAL --json")["limits"] == []
