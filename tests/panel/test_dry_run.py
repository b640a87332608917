import json
from xml.etree.ElementTree import fromstring

from ars.engine.routesetting.dry_run import plan_situation
from ars.messages.situation import Situation, Wanted
from ars.panel.dry_run import draw_plan
from tests.support import hostile
from tests.support.files import CASES, case_data, layout_of
from tests.support.processes import ars

SVG = "{http://www.w3.org/2000/svg}"


def sections(root, prefix, classes):
    """Those whose track has a part of that kind and class."""
    named = {each.get("id"): each for each in root.iter()}
    found = (x for x in named if x and x[0] == prefix and named[x].get("class") == classes)
    return {named[f"t{each[1:]}"].get("data-name") for each in found}


def test_a_swing_is_drawn_with_its_stages(tmp_path):
    files = CASES / "layouts/junction.yaml", CASES / "situations/swing-farthest-first.yaml"
    done = ars("plan", *files, "--svg", tmp_path / "plan.svg", "--json")
    assert json.loads(done.stdout)["swings"][0]["route"] == "S1-S3"
    root = fromstring((tmp_path / "plan.svg").read_text())
    assert sections(root, "t", "set") == {"AB", "AC"}
    assert sections(root, "t", "called") == {"AG", "AH"}
    assert sections(root, "o", "old") == {"AE", "AF", "AG"}
    assert sections(root, "o", "new") == {"AE", "BA", "BB", "BC", "AJ"}
    assert "stage 2  move 20 reverse" in [each.text for each in root.iter(f"{SVG}text")]


def test_with_no_file_it_is_printed_and_names_stay_text(tmp_path):
    layout, *_ = hostile.write_to(tmp_path)
    request = {"route": f'{hostile.SIGNAL}-"S3"', "train": hostile.HEADCODE}
    (tmp_path / "now.json").write_text(json.dumps({"occupied": ["B"], "requests": [request]}))
    root = fromstring(ars("plan", layout, tmp_path / "now.json", "--svg").stdout)
    tags = {each.tag.removeprefix(SVG) for each in root.iter()}
    assert tags == {"svg", "style", "g", "title", "rect", "path", "text"}
    assert {hostile.SIGNAL, hostile.HEADCODE} < {each.text for each in root.iter(f"{SVG}text")}
    assert sections(root, "n", "next") == {"B"}
    refused = ars("plan", layout, tmp_path / "now.json", "--svg", layout)
    assert (refused.returncode, layout.read_text()) == (2, hostile.LAYOUT)


def test_a_section_that_runs_on_past_the_signal_is_lit_to_its_joint():
    data = case_data("junction")
    data["tracks"][3]["section"] = "AC"
    layout = layout_of(data)
    situation = Situation(set=(Wanted("S1-S3", "1A01"),))
    root = fromstring(draw_plan(layout, situation, plan_situation(layout, situation)))
    lit = [each.get("data-name") for each in root.find("*[@class='tracks']") if each.get("class")]
    assert lit == ["AB", "AC", "AC"]
