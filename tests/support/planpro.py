"""Small PlanPro files, built as the tests need them."""

import io
import zipfile
from xml.sax.saxutils import escape

from ars.formats.importing import import_railway

MANIFEST = (
    '<manifest xmlns="tag:org.eclipse.set,2020-02-21:planpro/ppzipmanifest">'
    '<contentList><content name="content.xml"/></contentList></manifest>'
)


def values(**given):
    """Each keyword is a tag. A dict is a group of tags, and a list repeats the tag."""
    text = ""
    for tag, value in given.items():
        for each in value if isinstance(value, list) else [] if value is None else [value]:
            inner = (
                values(**each) if isinstance(each, dict) else f"<Wert>{escape(str(each))}</Wert>"
            )
            text += f"<{tag}>{inner}</{tag}>"
    return text


def spots(*given):
    """Each is (edge, metres, direction)."""
    keys = ("ID_TOP_Kante", "Abstand", "Wirkrichtung")
    return {"Punkt_Objekt_TOP_Kante": [dict(zip(keys, x, strict=False)) for x in given]}


def area(*given):
    """Each is (edge, from, to)."""
    keys = ("ID_TOP_Kante", "Begrenzung_A", "Begrenzung_B")
    return {"Bereich_Objekt_Teilbereich": [dict(zip(keys, x, strict=True)) for x in given]}


def named(name):
    return {"Bezeichnung": {"Bezeichnung_Tabelle": name}}


class Plan:
    """A plan whose keys are readable, and are the names of its objects."""

    def __init__(self):
        self.objects = {}

    def add(self, kind, key, **given):
        self.objects[key] = (kind, given)
        return self

    def change(self, key, **given):
        self.objects[key][1].update(given)
        return self

    def without(self, *starts):
        """Drop the objects whose kind or key starts so."""
        kept = self.objects.items()
        self.objects = {k: x for k, x in kept if not (x[0].startswith(starts) or k in starts)}
        return self

    def edge(self, key, start, end, length):
        """An end is `node`, or `node:Leg` at points."""
        ends = {}
        for side, each in zip("AB", (start, end), strict=True):
            node, _, leg = each.partition(":")
            node = f"node {node}"
            self.add("TOP_Knoten", node, ID_GEO_Knoten=f"geo {node}")
            ends |= {f"ID_TOP_Knoten_{side}": node, f"TOP_Anschluss_{side}": leg or "Ende"}
        return self.add("TOP_Kante", key, **ends, TOP_Laenge=length)

    def survey(self, edge, *points):
        """Give an edge its (east, north) points, from A to B."""
        ends = [f"geo {self.objects[edge][1][f'ID_TOP_Knoten_{x}']}" for x in "AB"]
        keys = [ends[0], *(f"geo {edge} {n}" for n in range(len(points) - 2)), ends[1]]
        for number, (key, (east, north)) in enumerate(zip(keys, points, strict=True)):
            self.add("GEO_Knoten", key)
            self.add("GEO_Punkt", f"at {key}", ID_GEO_Knoten=key, GK_X=east, GK_Y=north)
            if number:
                between = {"ID_GEO_Knoten_A": keys[number - 1], "ID_GEO_Knoten_B": key}
                self.add("GEO_Kante", f"{edge} {number}", ID_GEO_Art=edge, **between)
        return self

    def points(self, key, tongues, marker=(), left=None, right=None, assembly=None):
        """`tongues` has one spot for each end."""
        self.add("W_Kr_Gsp_Element", key, **named(key), ID_W_Kr_Anlage=assembly)
        if marker:
            self.add("Signal", f"Gz {key}", **spots(*marker))
            self.change(key, ID_Grenzzeichen=f"Gz {key}")
        for number, spot in enumerate(tongues):
            speeds = {"Zungenpaar": {"Geschwindigkeit_L": left, "Geschwindigkeit_R": right}}
            given = {"ID_W_Kr_Gsp_Element": key, **spots(spot), **speeds}
            self.add("W_Kr_Gsp_Komponente", f"{key} {number}", **given)
        return self

    def signal(self, key, *spot, kind="Hauptsignal"):
        return self.add("Signal", key, **named(key), **spots(spot), Signal_Art=kind)

    def fictitious(self, key, *spot, function):
        fiction = {"Signal_Fiktiv": {"Fiktives_Signal_Funktion": function}}
        return self.add("Signal", key, **named(key), **spots(spot), **fiction)

    def section(self, key, *stretches):
        return self.add("Gleis_Abschnitt", key, **named(key), **area(*stretches))

    def way(self, key, start, target, *stretches):
        return self.add("Fstr_Fahrweg", key, ID_Start=start, ID_Ziel=target, **area(*stretches))

    def route(self, way, overlap=None, preferred=False, kind="ZR"):
        chosen = {"ID_Fstr_DWeg": overlap, "DWeg_Vorzug": str(preferred).lower()}
        train = {"Fstr_Zug": {"Automatische_Einstellung": "ZL", **chosen}}
        given = train if kind[0] == "Z" else {"Fstr_Rangier": {}}
        key = f"{kind} {way} {overlap}"
        return self.add("Fstr_Zug_Rangier", key, ID_Fstr_Fahrweg=way, Fstr_Art=kind, **given)

    def overlap(self, signal, name, required, speed, *stretches, target=None):
        key = f"{signal} {name}"
        self.way(f"way {key}", signal, target, *stretches)
        given = {"Laenge_Soll": required, "DWeg_V": speed, "Aufloesung_Verzoegerung": 45}
        return self.add(
            "Fstr_DWeg", key, Bezeichnung_Fstr_DWeg=name, ID_Fstr_Fahrweg=f"way {key}", **given
        )

    def container(self, wanted=lambda kind: True):
        found = (
            f"<{kind}>{values(Identitaet=key, **given)}</{kind}>\n"
            for key, (kind, given) in self.objects.items()
            if wanted(kind)
        )
        return f"<Container>\n{''.join(found)}</Container>"

    def xml(self):
        return document(planning(part(target=self.container())))


def part(target="<Container/>", start="<Container/>"):
    return (
        f"<Ausgabe_Fachdaten><LST_Zustand_Start>{start}</LST_Zustand_Start>"
        f"<LST_Zustand_Ziel>{target}</LST_Zustand_Ziel></Ausgabe_Fachdaten>"
    )


def planning(*parts):
    return f"<LST_Planung><Fachdaten>{''.join(parts)}</Fachdaten></LST_Planung>"


def document(body):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<p:PlanPro_Schnittstelle xmlns:p="http://www.plan-pro.org/modell/PlanPro/1.9.0.2">'
        f"{body}</p:PlanPro_Schnittstelle>"
    )


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def imported(folder, given):
    """Import a plan, its text or its bytes, and return the layout, its data and the notes."""
    given = given.xml() if isinstance(given, Plan) else given
    path = folder / "plan"
    path.write_bytes(given.encode() if isinstance(given, str) else given)
    found = import_railway([path])
    return found.layout, found.files["layout.yaml"], "\n".join(found.notes)


def station():
    """A crossing loop, with routes and overlaps eastwards. The loop's edge runs the other way.

    west ── A ── W1 ── P1 ─ main ─ N1 ── W2 ── F ── east
                  ╰─── P2 ─ loop ─ N2 ───╯
    """
    plan = Plan().edge("in", "west", "n1:Spitze", 1500).edge("out", "n2:Spitze", "east", 1500)
    plan.edge("main", "n1:Links", "n2:Rechts", 600).edge("loop", "n2:Links", "n1:Rechts", 600)
    plan.points("W1", [("main", 0)], [("main", 50), ("loop", 550)], left=120, right=50)
    plan.points("W2", [("loop", 0)], [("main", 550), ("loop", 50)], left=40, right=120)
    plan.signal("A", "in", 1200, "in").signal("F", "out", 300, "gegen")
    plan.signal("N1", "main", 480, "in").signal("P1", "main", 60, "gegen")
    plan.signal("N2", "loop", 120, "gegen").signal("P2", "loop", 540, "in")
    plan.signal("Va", "in", 200, "in", kind="Vorsignal")
    plan.fictitious("LINE", "out", 100, "in", function="Zug_Ziel_Strecke")
    plan.section("B1", ("in", 0, 1200)).section("G0", ("in", 1200, 1490))
    plan.section("GW1", ("in", 1490, 1500), ("main", 0, 60), ("loop", 540, 600))
    plan.section("G1", ("main", 60, 480)).section("G11", ("main", 480, 540))
    plan.section("G2", ("loop", 120, 540)).section("G12", ("loop", 60, 120))
    plan.section("GW2", ("main", 540, 600), ("loop", 0, 60), ("out", 0, 10))
    plan.section("G3", ("out", 10, 300)).section("B2", ("out", 300, 1500))
    plan.add("Gleis_Bezeichnung", "track 1", Bez_Gleis_Bezeichnung=1, **area(("main", 0, 600)))
    plan.add("Gleis_Bezeichnung", "track 2", Bez_Gleis_Bezeichnung=2, **area(("loop", 0, 600)))
    plan.add("Oertlichkeit", "place", Oertlichkeit_Kurzname="Grünau")
    plan.way("A N1", "A", "N1", ("main", 0, 480), ("in", 1200, 1500))
    plan.way("A N2", "A", "N2", ("in", 1200, 1500), ("loop", 120, 600))
    plan.way("N1 LINE", "N1", "LINE", ("main", 480, 600), ("out", 0, 100))
    plan.way("N2 LINE", "N2", "LINE", ("loop", 0, 120), ("out", 0, 100))
    plan.overlap("N1", "D1", 200, 160, ("main", 480, 600), ("out", 0, 300))
    plan.overlap("N1", "D2", 65, 40, ("main", 480, 550))
    plan.overlap("N2", "D1", 100, 60, ("loop", 0, 120), ("out", 0, 10))
    plan.route("A N1", "N1 D1", preferred=True).route("A N1", "N1 D2").route("A N2", "N2 D1")
    return plan.route("N1 LINE").route("N2 LINE")
