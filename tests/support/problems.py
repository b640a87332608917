"""DISPLIB problems, written by hand or drawn at random."""

from itertools import pairwise


def train(*steps, earliest=0, standing=False):
    """Each step is a resource and a duration. A standing train starts on the first, at 0."""
    operations = [] if standing else [{"start_ub": 0}]
    operations += [{"resources": [{"resource": x}], "min_duration": t} for x, t in steps]
    operations.append({})
    operations[1]["start_lb"] = earliest
    operations[0]["start_ub"] = 0
    for index, operation in enumerate(operations):
        operation["successors"] = [index + 1] if operation is not operations[-1] else []
    return operations


def problem(*trains, weights=None):
    """It costs the time at which each train finishes, times its weight."""
    objective = [
        {"type": "op_delay", "train": n, "operation": len(each) - 1, "coeff": weight}
        for n, (each, weight) in enumerate(zip(trains, weights or [1] * len(trains), strict=True))
    ]
    return {"trains": list(trains), "objective": objective}


def random_line(random):
    """Trains both ways over a line whose places have one track or two. None starts on it."""
    tracks = [random.choice((1, 2)) for _ in range(random.randint(2, 5))]
    trains = []
    for _ in range(random.randint(2, 5)):
        places = list(range(len(tracks)))[:: random.choice((1, -1))]
        layers = [[{"start_ub": 0}]]
        layers += [[_use(random, f"{x}.{n}") for n in range(tracks[x])] for x in places]
        layers.append([{"successors": []}])
        first = 0
        for layer, following in pairwise(layers):
            first += len(layer)
            for operation in layer:
                operation["successors"] = list(range(first, first + len(following)))
        trains.append([operation for layer in layers for operation in layer])
    drawn = problem(*trains, weights=[random.randint(1, 3) for _ in trains])
    for part in drawn["objective"]:
        part.update(threshold=random.randint(0, 40), increment=random.choice((0, 0, 7)))
    return drawn


def _use(random, name):
    return {
        "resources": [{"resource": name, "release_time": random.choice((0, 0, 3))}],
        "min_duration": random.choice((0, 2, 5, 9)),
        "start_lb": random.choice((0, 0, 0, 12)),
    }
