"""Writes CIF records."""


def header(kind="F", reference="DF0001A", follows=""):
    return f"HD{'TPS.TEST':20}0101240000{reference:7}{follows:7}{kind}"


def schedule(
    uid, headcode, *calls, dates="240101241231", days="1111111", stp="P", does="N", status="P"
):
    """A call is `PLACE TIMES PLATFORM/LINE`, with `arrive-depart` for a stop, or `>HEADCODE`."""
    lines = [f"BS{does}{uid}{dates:12}{days} {status}OO{headcode:4}{'':21}075".ljust(79) + stp]
    for number, call in enumerate(calls):
        if call.startswith(">"):
            lines.append(f"CR{calls[number + 1].split()[0]:8}OO{call[1:]}")
            continue
        place, times, codes = [*call.split(), "/"][:3]
        platform, _, line = codes.partition("/")
        if number in (0, len(calls) - 1):
            lines.append(f"L{'T' if number else 'O'}{place:8}{times:5}0000{platform:3}{line:3}")
        else:
            columns = (*times.split("-"), "") if "-" in times else ("", "", times)
            lines.append(
                f"LI{place:8}{''.join(f'{x:5}' for x in columns)}{'0' * 8}{platform:3}{line:3}"
            )
    return "\n".join(lines)


def association(main, other, category, place, stp="P", day="S"):
    return f"AAN{main}{other}2401012412311111111{category:2}{day}{place:7}".ljust(79) + stp
