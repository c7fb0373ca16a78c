"""The sketch of each model, for the manual, the report and the app. `python -m tests.sketches` draws them again."""

import math
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "invert" / "report" / "sketches"
INK, SAND, ROCK, WATER, TRACER, SOURCE = "#2b2b2b", "#f1e8d4", "#d9d5cf", "#dcecf7", "#0072b2", "#d55e00"

HEAD = f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 360 170" width="360" height="170" role="img" \
font-family="DejaVu Sans, Helvetica, Arial, sans-serif" font-size="11" stroke-linecap="round">
<defs><marker id="tip" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="7" markerHeight="7" \
orient="auto-start-reverse"><path d="M0 1L8 4L0 7z" fill="{INK}"/></marker>
<linearGradient id="fade"><stop stop-color="{TRACER}" stop-opacity=".7"/>\
<stop offset="1" stop-color="{TRACER}" stop-opacity=".03"/></linearGradient>
<radialGradient id="cloud"><stop stop-color="{TRACER}" stop-opacity=".8"/>\
<stop offset="1" stop-color="{TRACER}" stop-opacity="0"/></radialGradient></defs>
<rect width="360" height="170" fill="#fff"/>"""
FADE, CLOUD = "url(#fade)", "url(#cloud)"


def box(x, y, width, height, fill=SAND, stroke="none"):
    return f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{fill}" stroke="{stroke}"/>'


def oval(x, y, across, up, fill="none", stroke="none"):
    return f'<ellipse cx="{x}" cy="{y}" rx="{across}" ry="{up}" fill="{fill}" stroke="{stroke}"/>'


def shape(path, fill):
    return f'<path d="{path}z" fill="{fill}"/>'


def line(path, width=1, colour=INK, more=""):
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" {more}/>'


def arrow(path):
    return line(path, more='marker-end="url(#tip)"')


def label(x, y, words, anchor="middle"):
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{INK}">{words}</text>'


def span(x, y, end, words):
    both = 'marker-start="url(#tip)" marker-end="url(#tip)"'
    return line(f"M{x} {y}H{end}", 0.8, more=both) + label((x + end) / 2, y + 13, words)


def flow(x, y):
    return arrow(f"M{x} {y}h30") + label(x + 14, y - 6, "v")


def well(x, top, start, end):
    screen = "".join(f"M{x - 3} {y}h6" for y in range(start, end, 4))
    return box(x - 3, top, 6, end - top, "#fff", INK) + line(screen, 0.8)


def aquifer(closed=True):
    bottom = [line("M15 135H345", 2), label(345, 149, "z = thickness", "end")] if closed else []
    return [box(15, 45, 330, 90), line("M15 45H345", 2), label(345, 39, "z = 0", "end"), flow(22, 100), *bottom]


def confined():
    return [box(15, 45, 330, 16, ROCK), box(15, 61, 330, 62), box(15, 123, 330, 10, ROCK)]


def axes(across, up):
    return [arrow("M50 140H335"), arrow("M50 140V20"), label(335, 156, across, "end"), label(58, 24, up, "start")]


def column(*inside):
    ends = [arrow("M15 80h38"), label(30, 72, "c0"), arrow("M305 80h38"), label(325, 72, "C(t)")]
    return [box(58, 55, 242, 50, SAND, INK), box(58, 55, 200, 50, FADE), *inside, *ends, span(58, 122, 300, "x")]


def pool(*more, closed=False):
    plume = shape("M90 45Q105 72 190 82T345 100V45", FADE)
    return [*aquifer(closed), plume, box(90, 37, 90, 9, SOURCE), label(135, 31, "pool at c0, length"), *more]


def tank(*more):
    return [box(80, 25, 255, 110), *more, flow(35, 60), arrow("M80 150h60"), label(148, 154, "x")]


def buried(words):
    plume = shape("M85 62Q200 48 345 48V122Q200 112 85 92", FADE)
    return [*aquifer(), plume, box(85, 62, 36, 30, SOURCE), label(103, 108, words), well(250, 25, 70, 106)]


def pumped(first, second, plume):
    arrows = {"in": "M{} 8v18", "out": "M{} 26v-18"}
    parts = [*confined(), plume, span(90, 145, 270, "r"), label(340, 96, "thickness", "end")]
    for x, (way, words) in ((90, first), (270, second)):
        parts += [well(x, 30, 63, 123), arrow(arrows[way].format(x)) if way else "", label(x + 9, 21, words, "start")]
    return parts


def streamlines():
    bends = [(40, 60), (80, 10), (100, -40)]
    arcs = [
        line(f"M100 85C{100 + out} {85 + side * up} {260 - out} {85 + side * up} 260 85", 1.2, TRACER)
        for up, out in bends
        for side in (-1, 1)
    ]
    return [*arcs, line("M100 85H260", 1.2, TRACER), arrow("M170 85h20")]


def bell(middle, width, height, cumulative=False):
    def level(x):
        u = (x - middle) / width
        return (1 + math.erf(u)) / 2 if cumulative else math.exp(-(u**2))

    return "M" + "L".join(f"{x} {140 - height * level(x):.1f}" for x in range(50, 330, 5))


SKETCHES = {
    "column": column(label(180, 42, "v, DL, R, decay")),
    "column_nonequilibrium": column(
        *(oval(x, y, 13, 9, ROCK, INK) for x, y in zip(range(85, 290, 32), (69, 91) * 4, strict=False)),
        label(180, 42, "slow phase: 1 − β, exchange ω"),
    ),
    "column_reactive": column(
        *(oval(x, y, 9, 9, ROCK, INK) for x, y in zip(range(80, 290, 28), (69, 91) * 4, strict=False)),
        *(
            oval(
                round(80 + 28 * at + 11 * math.cos(turn)), round(69 + 22 * (at % 2) + 11 * math.sin(turn)), 2, 2, SOURCE
            )
            for at in range(7)
            for turn in (at + 0.9 * each for each in range(7 - at))
        ),
        label(180, 42, "sorbed by an isotherm, or attached"),
    ),
    "step_inlet": tank(
        shape("M80 80Q150 62 335 52V135H80", FADE),
        line("M80 80V135", 4, SOURCE),
        label(73, 112, "c_left", "end"),
        label(73, 36, "c_right", "end"),
        line("M80 80H335", more='stroke-dasharray="4 4"'),
        label(330, 75, "y = y0", "end"),
    ),
    "strip_inlet": tank(
        shape("M80 72Q150 52 335 40V132Q150 122 80 102", FADE),
        line("M80 72V102", 4, SOURCE),
        line("M80 25H335M80 135H335", 2),
        label(73, 78, "y2", "end"),
        label(73, 106, "y1", "end"),
        label(335, 19, "y = width", "end"),
        label(335, 150, "y = 0", "end"),
    ),
    "layers_along": [
        box(80, 25, 255, 55, ROCK),
        box(80, 80, 255, 55),
        shape("M80 25H335V80Q190 84 150 135H80", FADE),
        line("M80 25V135", 4, SOURCE),
        line("M80 25H335M80 135H335", 2),
        line("M80 80H335", more='stroke-dasharray="4 4"'),
        *(arrow(f"M{x} 70v20") for x in (190, 220)),
        arrow("M15 56h55"),
        label(42, 50, "v_2"),
        arrow("M45 112h25"),
        label(56, 106, "v"),
        label(330, 94, "y = interface", "end"),
        label(335, 19, "y = width", "end"),
        label(335, 150, "y = 0", "end"),
        arrow("M80 150h60"),
        label(148, 154, "x"),
    ],
    "layers_across": tank(
        box(190, 25, 145, 110, ROCK),
        shape("M80 72Q120 66 190 64Q230 42 335 32V135Q230 128 190 110Q120 108 80 102", FADE),
        line("M80 72V102", 4, SOURCE),
        line("M80 25H335M80 135H335", 2),
        line("M190 25V135", more='stroke-dasharray="4 4"'),
        label(73, 78, "y2", "end"),
        label(73, 106, "y1", "end"),
        label(190, 19, "x = interface"),
        label(335, 19, "y = width", "end"),
        label(335, 150, "y = 0", "end"),
    ),
    "drain": [
        box(40, 40, 240, 95),
        shape("M100 40Q150 112 274 86V82Q190 76 170 40", FADE),
        *(line(f"M{x} 40{bend} 275 85", 0.8, TRACER) for x, bend in ((55, "C60 140 240 135"), (225, "Q235 72"))),
        line("M40 135H280", 2),
        line("M40 40V135M280 40V135", more='stroke-dasharray="4 4"'),
        line("M100 40H170", 4, SOURCE),
        *(arrow(f"M{x} 20v15") for x in range(55, 280, 30)),
        label(160, 14, "infiltration, at c0 from x1 to x2"),
        oval(280, 85, 6, 6, "#fff", INK),
        label(291, 89, "outflow", "start"),
        label(286, 138, "thickness", "start"),
        span(40, 146, 280, "spacing / 2"),
    ],
    "pool": pool(well(260, 20, 55, 91), closed=True),
    "pool_steady": pool(oval(92, 50, 26, 12, CLOUD), label(180, 153, "steady, with spreading upstream")),
    "pool_transfer": pool(
        *(arrow(f"M{x} 48v{depth}") for x, depth in ((98, 30), (122, 22), (146, 18), (170, 16))),
        label(180, 153, "mean mass transfer, against v"),
    ),
    "leachate": [
        *aquifer(),
        shape("M80 45Q130 75 220 88T345 104V45", FADE),
        line("M80 44H180", 4, SOURCE),
        *(arrow(f"M{x} 20v19") for x in range(90, 180, 20)),
        label(130, 14, "infiltration at c0, over length"),
        well(260, 22, 55, 91),
    ],
    "source_3d": [*buried("mass or rate"), label(130, 28, "a box: length, width, z1 to z2")],
    "source_2d": [*buried("per width"), label(130, 28, "endless across the flow")],
    "patch": [
        box(15, 15, 330, 140),
        shape("M85 68Q170 40 335 52V118Q170 130 85 102", FADE),
        line("M85 68V102", 5, SOURCE),
        label(78, 82, "c0", "end"),
        label(78, 96, "width", "end"),
        arrow("M95 85H300"),
        label(200, 79, "azimuth"),
        arrow("M35 52V26"),
        label(46, 34, "N"),
        label(335, 148, "from above", "end"),
        *(oval(x, y, 3.5, 3.5, "#fff", INK) for x, y in ((135, 100), (160, 62), (230, 105), (280, 40), (315, 88))),
    ],
    "slug": [
        shape(bell(190, 62, 85) + "V140", WATER),
        line(bell(190, 62, 85), 2, TRACER),
        *axes("x", "concentration at t"),
        line("M110 140V60", 4, SOURCE),
        label(110, 156, "0"),
        label(190, 156, "v t / R"),
    ],
    "slug_cumulative": [
        line(bell(190, 55, 95, cumulative=True), 2, TRACER),
        *axes("x", "mass upstream of x"),
        label(190, 156, "v t / R"),
    ],
    "unsaturated": [
        box(60, 40, 240, 95),
        shape("M60 40H110Q170 70 185 135H60", FADE),
        line("M60 135V40M300 40V135", 2),
        line("M62 40H110", 4, SOURCE),
        line("M210 40H298", 4, "#56b4e9"),
        label(180, 14, "strips: flux and concentration"),
        *(arrow(f"M{x} 20v15") for x in (72, 98, 225, 255, 285)),
        *(arrow(f"M{x} 137v14") for x in range(90, 280, 45)),
        label(180, 165, "free drainage"),
        label(305, 92, "depth", "start"),
    ],
    "gardner": [
        line("M70 125L310 40", 2, TRACER),
        *axes("head", "log K"),
        label(225, 92, "slope α"),
        label(312, 32, "K0"),
    ],
    "infiltrometer": [
        box(40, 85, 280, 75),
        shape("M135 85C105 110 120 152 180 152S255 110 225 85", "#a9cfe8"),
        line("M40 85H320"),
        box(168, 12, 24, 66, WATER, INK),
        box(140, 77, 80, 8, SOURCE),
        label(200, 45, "flow rate at a head", "start"),
        arrow("M180 90v40"),
        arrow("M160 90l-18 28"),
        arrow("M200 90l18 28"),
        label(132, 80, "radius", "end"),
    ],
    "infiltration": [
        box(40, 95, 280, 65),
        shape("M152 95C124 112 138 152 180 152S236 112 208 95", "#a9cfe8"),
        shape("M156 95C142 106 152 124 180 124S218 106 204 95", "#6baed6"),
        line("M40 95H320"),
        box(168, 10, 24, 78, "#fff", INK),
        box(168, 46, 24, 42, WATER, INK),
        box(158, 87, 44, 8, SOURCE),
        arrow("M202 20v26"),
        label(212, 38, "water gone by t", "start"),
        label(150, 88, "head, radius", "end"),
        label(236, 134, "deficit", "start"),
    ],
    "fracture": [
        box(50, 35, 260, 90, ROCK),
        oval(120, 80, 70, 40, CLOUD),
        box(50, 75, 260, 10, WATER, INK),
        box(50, 75, 220, 10, FADE),
        *(arrow(f"M{x} {y}v{way}") for x in (90, 130, 170) for y, way in ((72, -18), (88, 18))),
        flow(14, 80),
        label(250, 58, "matrix"),
        span(50, 140, 310, "x"),
    ],
    "stream": [
        box(15, 20, 330, 112, "#e6efdc"),
        oval(135, 92, 34, 24, "#a9cfe8"),
        oval(240, 50, 30, 22, WATER),
        line("M15 78Q100 48 180 72T345 66", 30, WATER),
        oval(115, 63, 62, 14, CLOUD),
        oval(45, 69, 4, 4, SOURCE),
        arrow("M128 74v20"),
        arrow("M142 94v-20"),
        label(176, 118, "storage zone", "start"),
        flow(250, 84),
        span(45, 145, 320, "x"),
    ],
    "channels": [
        line("M50 80C110 20 250 20 310 80", 7, "#7ab6db"),
        line("M50 80C110 135 250 135 310 80", 12, "#7ab6db"),
        oval(50, 80, 7, 7, SOURCE),
        oval(310, 80, 7, 7, "#fff", INK),
        label(180, 22, "v_1, DL_1, share_1"),
        label(180, 104, "v_2, DL_2"),
        span(50, 145, 310, "x"),
    ],
    "well_convergent": [
        *pumped(("in", "mass"), ("out", "flow_rate"), oval(160, 92, 70, 28, CLOUD)),
        arrow("M215 80h40"),
        arrow("M215 104h40"),
    ],
    "well_divergent": [
        *pumped(("in", "flow_rate, c0"), ("", "sample"), box(93, 61, 170, 62, FADE)),
        arrow("M105 92h40"),
        arrow("M75 92h-40"),
    ],
    "well_dipole": [
        box(15, 5, 330, 160),
        *streamlines(),
        oval(100, 85, 6, 6, SOURCE),
        oval(260, 85, 6, 6, "#fff", INK),
        label(72, 89, "inject", "end"),
        label(288, 89, "pump", "start"),
        label(180, 101, "r"),
        label(338, 158, "from above", "end"),
    ],
    "push_pull": [
        *confined(),
        oval(115, 92, 42, 30, CLOUD),
        oval(245, 92, 42, 30, CLOUD),
        well(180, 30, 63, 123),
        arrow("M172 8v18"),
        arrow("M188 26v-18"),
        label(164, 21, "push, chase", "end"),
        label(196, 21, "rest, pull", "start"),
        arrow("M190 80h35"),
        arrow("M225 104h-35"),
        arrow("M170 80h-35"),
        arrow("M135 104h35"),
        label(180, 153, "t counts from the pull"),
    ],
    "well_dilution": [
        *confined(),
        shape("M190 66L300 62V122L190 118", FADE),
        box(170, 25, 20, 98, "#fff", INK),
        box(171, 62, 18, 60, TRACER),
        *(arrow(f"M105 {y}h50") for y in (75, 92, 109)),
        label(98, 96, "darcy_flux", "end"),
        label(198, 36, "well_radius", "start"),
        label(180, 153, "the tracer in the borehole is diluted"),
    ],
}


def drawing(name):
    return "\n".join([HEAD, f"<title>{name}</title>", *filter(None, SKETCHES[name]), "</svg>\n"])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in SKETCHES:
        (FOLDER / f"{name}.svg").write_text(drawing(name), encoding="utf-8")
