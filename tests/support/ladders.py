"""Random layouts: parallel lines, joined by crossovers and crossed on diamonds."""

from itertools import pairwise


def ladder(random):
    lanes, columns = random.randint(2, 4), random.randint(6, 9)
    ends = {}  # (lane, column): (end's name, whether its toe is to the west)
    points, tracks, signals = [], [], []
    roads = [random.choice(["down", "down", "up", None, None]) for _ in range(lanes)]
    for column in range(2, columns - 1):
        lane = random.randrange(lanes - 1)
        far = lane + (2 if lane + 2 < lanes and random.random() < 0.25 else 1)
        first, second = random.sample([lane, far], 2)
        one, other = f"{column}A", f"{column}B"
        ends[first, column], ends[second, column] = (one, True), (other, False)
        throw = random.choice([3, 4, 6])
        if random.random() < 0.3:
            points.append({"id": str(column), "ends": [one, other], "throw_time": throw})
        else:
            points += [{"id": one, "throw_time": throw}, {"id": other}]
        sections = [f"T{first}{column}", f"T{lane + 1}{column}", f"T{second}{column}"]
        nodes = [f"{one}.reverse", f"x{column}", f"y{column}", f"{other}.reverse"]
        tracks += [
            {"from": a, "to": b, "length": 10, "section": section}
            for (a, b), section in zip(pairwise(nodes), sections, strict=True)
        ]
    for lane in range(lanes):
        for column in range(columns):
            west, east = f"n{lane}{column}", f"n{lane}{column + 1}"
            length = random.choice([40, 60, 90] if 2 <= column < columns - 1 else [150, 400])
            pieces = [(west, east)]
            if (lane, column) in ends:
                end, toe_west = ends[lane, column]
                legs = (f"{end}.toe", f"{end}.normal")[:: 1 if toe_west else -1]
                pieces = [(west, legs[0]), (legs[1], east)]
            road = {"road": roads[lane]} if roads[lane] else {}
            tracks += [
                {"from": a, "to": b, "length": length / len(pieces), "section": f"T{lane}{column}"}
                | road
                for a, b in pieces
            ]
            faces = [
                ("down", west, pieces[0][1], column),
                ("up", east, pieces[-1][0], columns - 1 - column),
            ]
            for direction, at, towards, depth in faces:
                wanted = depth in (0, 2) or random.random() < 0.15
                if wanted and roads[lane] in (None, direction):
                    name = f"{direction[0].upper()}{lane}{column}"
                    signals.append(
                        {"id": name, "at": at, "towards": towards, "direction": direction}
                    )
    for signal in signals:
        for key, chance in (("prefer", 0.4), ("last_resort", 0.15), ("forbid", 0.05)):
            if random.random() < chance:
                signal[key] = [{random.choice(points)["id"]: random.choice(["normal", "reverse"])}]
    defaults = {
        "speed": random.choice([40, 70, 100]),
        "overlap_length": random.choice([100, 150, 200]),
        "throw_time": 4,
        "swing_margin": 2,
        "overlap_release": 9999,
    }
    return {
        "format": 1,
        "defaults": defaults,
        "points": points,
        "tracks": tracks,
        "signals": signals,
    }


def furnished(random, data):
    """The ladder with what real plans have: foul track, flank signals and short overlaps."""
    signals = data["signals"]
    if random.random() < 0.5:
        data["defaults"]["clearance"] = random.choice([15, 25, 35])
    for points in (each for each in data["points"] if random.random() < 0.3):
        points["flank_signals"] = {
            random.choice(["normal", "reverse"]): [random.choice(signals)["id"]]
        }
    for signal in signals:
        signal |= random.choice(
            [
                *({}, {}, {}),
                {"conditional_overlap": 30},
                {"subsidiary": ["low_speed"]},
                {"overlap_lengths": [{"length": 150}, {"length": 30, "speed": 30}]},
            ]
        )
        if random.random() < 0.3:
            _move_joint_beyond(signal, data)
    return data


def _move_joint_beyond(signal, data):
    """Let the section in rear of a signal run on past it, for most of the next track."""
    at, towards = signal["at"], signal["towards"]
    near = [each for each in data["tracks"] if at in (each["from"], each["to"])]
    if len(near) < 2 or sum(x["at"] in (at, towards) for x in data["signals"]) > 1:
        return
    rear, ahead = sorted(near, key=lambda each: towards in (each["from"], each["to"]))
    joint, length = f"{at}j", ahead["length"]
    data["tracks"].append(
        ahead | {"from": at, "to": joint, "length": length - 5, "section": rear["section"]}
    )
    ahead |= {"from": joint, "to": towards, "length": 5}
    signal["towards"] = joint
