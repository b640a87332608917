"""A layout and timetable whose every name tries to be markup."""

import json

SCRIPT = '</script><img src=x onerror="window.hacked=1">&\'{{7*7}}'
SIGNAL, SECTION, HEADCODE, PLACE = "<b>S1", "<i>A", "<u>1", "</text><svg onload=hacked=1>"
LAYOUT = json.dumps(
    {
        "format": 1,
        "name": SCRIPT,
        "defaults": {"speed": 80, "overlap_length": 100},
        "places": [{"id": "P", "name": PLACE}],
        "tracks": [
            {"from": SCRIPT, "to": "a", "length": 900, "section": SECTION, "place": "W"},
            {
                "from": "a",
                "to": "b",
                "length": 900,
                "section": "B",
                "place": "P",
                "platform": "<p>",
            },
            {"from": "b", "to": "east", "length": 900, "section": "]]><c>", "place": "E"},
        ],
        "signals": [
            {"id": SIGNAL, "at": "a", "towards": "b", "direction": "down", "area": "<a>"},
            {"id": '"S3"', "at": "b", "towards": "east", "direction": "down"},
        ],
    }
)
TIMETABLE = f"""headcode,place,arrive,depart,pass
{HEADCODE},W,,,07:00
{HEADCODE},P,07:00H,07:03,
{HEADCODE},E,,,07:03H
"""


def write_to(folder):
    (folder / "layout.json").write_text(LAYOUT)
    (folder / "timetable.csv").write_text(TIMETABLE)
    return folder / "layout.json", "--timetable", folder / "timetable.csv"
