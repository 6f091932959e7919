import re
import subprocess
import sys
from functools import partial

from gateway.base.build import is_compiled
from gateway.demo import story
from gateway.launch import launch, prepare


def test_the_story_goes_as_told(tmp_path):
    command = [sys.executable, "-P", "-m", "gateway", "demo"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    assert f"runs {'compiled' if is_compiled() else 'interpreted'}" in result.stdout
    assert " ".join(re.findall(r"<- ([A-Z]{2}) ", result.stdout)) == (
        "KE NT ER LB KE NT MN KE NT MN KE KE KE NT MN NZ ER KE LB KE KE MN KE MN NZ ER KE NT RC NZ NZ ER"
    )
    assert "100%: lost 55000 of 50000" in result.stdout
    assert "refused, 3180" in result.stdout and "filled: sell 40 at 8095" in result.stdout
    assert result.stdout.endswith("sailgate demo --stay\n")
    assert list(tmp_path.iterdir()) == []


def test_a_fat_finger_that_gets_through_fails_the_demo(tmp_path, monkeypatch, capsys):
    site = prepare(tmp_path)
    (tmp_path / "limits.csv").write_text("firm,limit,value\nKITE,MaxOrderQuantity,5000\n")
    monkeypatch.setattr(story, "launch", partial(launch, config=site.config))
    assert story.run() == 1
    assert "buy 1000 at 8200 was entered, and should have been refused with 3130" in capsys.readouterr().err
