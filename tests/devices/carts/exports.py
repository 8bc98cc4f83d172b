"""One made-up test, written in the layouts that carts and spreadsheets use."""

import datetime

import numpy as np
import openpyxl

_rng = np.random.default_rng(0)
TIMES_S = np.cumsum(_rng.integers(2, 6, 60)).astype(float)
VO2 = _rng.integers(900, 1600, 60).astype(float)
VCO2 = np.round(VO2 * _rng.uniform(0.8, 0.9, 60))
PRIVATE = ("Surname", "1981")


def clock(time_s, pattern="{h}:{m:02}:{s:02}"):
    return pattern.format(h=int(time_s // 3600), m=int(time_s // 60 % 60), s=int(time_s % 60))


def mm_ss(time_s):
    return clock(time_s, "{m:02}:{s:02}")


def rows(make):
    return [
        make(*breath) for breath in zip(TIMES_S.tolist(), VO2.tolist(), VCO2.tolist(), strict=True)
    ]


def text(table, separator=",", decimal=".", encoding="utf-8"):
    def cell(value):
        return f"{value:.10g}".replace(".", decimal) if isinstance(value, float) else str(value)

    content = "".join(separator.join(map(cell, row)) + "\r\n" for row in table)
    return lambda path: path.write_bytes(content.encode(encoding))


def workbook(*sheets):
    def save(path):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for table in sheets:
            sheet = book.create_sheet("Surname")
            for row in table:
                sheet.append(row)
        book.save(path)

    return save


def spreadsheet_xml(table):
    def cell(value):
        kind = "Number" if isinstance(value, float) else "String"
        return f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>'

    # Empty cells are left out, so the next one carries its index.
    body = "".join(
        "<Row>"
        + "".join(
            cell(value).replace("<Cell>", f'<Cell ss:Index="{index}">')
            for index, value in enumerate(row, start=1)
            if value != ""
        )
        + "</Row>"
        for row in table
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    content = (
        f'<?xml version="1.0" encoding="utf-8"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="Test"><Table>{body}</Table></Worksheet></Workbook>'
    )
    return lambda path: path.write_text(content, encoding="utf-8-sig")


def plain(header, time=float, scale=1.0, **dialect):
    return text([*header, *rows(lambda t, o, c: [time(t), o * scale, c * scale])], **dialect)


def _details_beside(table):
    details = [
        ["Last name", "Surname", ""],
        ["Born", "03.04.1981", ""],
        [""] * 3,
        ["", "", ""],
        ["VO2", 52.0, "Good"],
    ]
    return [(details[i] if i < 5 else [""] * 3) + row for i, row in enumerate(table)]


def _time_cell(time_s):
    return (datetime.datetime.min + datetime.timedelta(seconds=time_s)).time()


_SUMMARY = [
    ["Variable", "Unit", "Rest", "Peak"],
    ["V'O2", "L/min", 0.31, 3.9],
    ["V'CO2", "L/min", 0.28, 4.2],
]
_PAGE = [
    ["TIME     VO2    VO2/    VCO2    RER     VE/"],
    ["        STPD      kg    STPD            VO2"],
    [" min   L/min  ml/kg/m  L/min"],
    ["-------------------------------------------"],
]
_LINE = "{:>4}   {:5.3f}{:8.1f}   {:5.3f}   0.85      30"
_PRINTED = rows(lambda t, o, c: [_LINE.format(clock(t, "{m}:{s:02}"), o / 1e3, o / 70, c / 1e3)])

LAYOUTS = {
    "details beside time cells": workbook(
        _SUMMARY,
        _details_beside(
            [
                ["t", "VO2/Kg", "VO2", "VCO2", "VO2/HR", "t Rel", "VO2 %pred"],
                ["s", "mL/min/Kg", "mL/min", "mL/min", "mL/beat", "s", "%"],
                [],
                *rows(lambda t, o, c: [_time_cell(t), o / 70, o, c, o / 90, t - 60, o / 9]),
            ]
        ),
    ),
    "time cells without their format": workbook(
        [["t", "VO2", "VCO2"], ["s", "ml/min", "ml/min"], *rows(lambda t, *g: [t / 86400, *g])]
    ),
    "durations": workbook(
        [
            ["Tempo", "VO2 (ml/min)", "VCO2 (ml/min)"],
            *rows(lambda t, *g: [datetime.timedelta(seconds=t), *g]),
        ]
    ),
    "breaths and their averages": workbook(
        [["t (s)", "VO2", "VCO2"], [30, 1000, 850], [60, 1100, 900]],
        [["t (s)", "VO2", "VCO2"], *rows(lambda *breath: breath)],
    ),
    "spreadsheet xml": spreadsheet_xml(
        [
            ["Nom", "", "Surname"],
            *_SUMMARY,
            ["t", "Phase", "Marqueur", "V'O2", "V'O2/kg", "V'O2/FC", "V'CO2", "V'E/V'CO2"],
            ["h:mm:ss,ms", "", "", "L/min", "ml/min/kg", "ml", "L/min", ""],
            *rows(
                lambda t, o, c: [clock(t) + ",000", "Repos", "", o / 1e3, 9.0, 8.0, c / 1e3, 30.0]
            ),
        ]
    ),
    "printout of two pages": text(
        [
            ["Name: Surname, born 1981"],
            *_PAGE,
            *_PRINTED[:30],
            ["\f"],
            *_PAGE,
            *_PRINTED[30:],
            [],
            ["Max VO2 1.59 L/min"],
            ["Events"],
            ["2:00   Start"],
        ]
    ),
    "phases and their means": text(
        [
            ["Temps", "Charge", "V'O2", "V'CO2"],
            ["min:sec", "W", "mL/mn", "mL/mn"],
            ["Repos"],
            *rows(lambda t, o, c: [mm_ss(t), "-", o, c])[:20],
            ["Moyenne", "-", 1200.0, 1000.0],
            ["01:10", "-", "-", "-"],
            *rows(lambda t, o, c: [mm_ss(t), 50, o, c])[20:],
            ["Résumé"],
            ["00:30", 0, 1000.0, 900.0],
        ],
        ";",
        encoding="cp1252",
    ),
    "the same gas three ways": text(
        [
            ["Time (min)", "VO2 (mL/kg/min)", "VO2 (L/min)", "VO2 (mL/min)", "VCO2 (mL/min)"],
            *rows(lambda t, o, c: [mm_ss(t), o / 70, round(o / 1e3, 2), o, c]),
        ],
        "\t",
    ),
    "parameter list": text(
        [
            *(["[person]"], ["name=Surname"], ["geburtstag=03.04.1981"], [], ["[parameter]"]),
            *(["P=1", "1000.000000", name] for name in ("Zeit", "Vex", "VO2", "VCO2")),
            ["[Data]"],
            *rows(lambda t, o, c: ["B1=1", t * 1000, 900, o, c]),
        ]
    ),
    "exchange ratio only": text(
        [["Time [s]", "VO2 [ml/min]", "RER"], *rows(lambda t, o, c: [t, o, c / o])]
    ),
    "units in brackets": plain([["T(sec)", "VO2(ml/min)", "VCO2(ml/min)"]], separator=";"),
    "units in names": plain([["time_s", "vo2_l_min", "vco2_l_min"]], scale=1e-3),
    "units twice": plain([["t (s)", "VO2 (L/min)", "VCO2"], ["s", "L/min", "L/min"]], scale=1e-3),
    "typeset": plain([["Time, s", "V̇O₂ (mL·min⁻¹)", "V̇CO₂ (mL·min⁻¹)"]], separator="\t"),
    "typeset and mangled": plain([["Time [s]", "V\u2019O2 (STPD)", "V?CO2"]], encoding="cp1252"),
    "typed with a zero": plain([["TIME (SEC)", "V02 ML/MIN", "VC02 ML/MIN"]]),
    "per second": plain([["t [ms]", "VO2 [mL/s]", "VCO2 [mL/s]"]], lambda t: t * 1e3, 1 / 60),
    "decimal comma": plain(
        [["Zeit [min]", "V'O2 [l/min]", "V'CO2 [l/min]"]],
        lambda t: t / 60,
        1e-3,
        separator=";",
        decimal=",",
    ),
    "russian": plain(
        [["Время", "VO2", "VCO2"], ["сек", "л/мин", "л/мин"]], scale=1e-3, encoding="cp1251"
    ),
    "chinese": plain([["时间", "摄氧量(mL/min)", "二氧化碳排出量(mL/min)"]], mm_ss, encoding="gbk"),
    "japanese": plain([["時間(秒)", "VO2(mL/分)", "VCO2(mL/分)"]], encoding="utf-16"),
    "unknown word for time": plain([["Muda", "VO2", "VCO2"]], clock),
    "time stamps": plain([["Timestamp", "VO2", "VCO2"]], lambda t: f"03/04/1981 {clock(t)}"),
    "minutes.seconds": plain([["Time (min)", "VO2", "VCO2"]], lambda t: mm_ss(t).replace(":", ".")),
    "minutes and primes": plain([["Temps", "VO2", "VCO2"]], lambda t: clock(t, "{m}'{s:02}''")),
    "named in words": plain([["Durée (s)", "Oxygen uptake (VO2) [mL/min]", "CO2 (mL/min)"]]),
    "opened in the wrong encoding": plain([["t (s)", "Vâ€™O2", "Vâ€™CO2"]]),
    "thousands marks": text(
        [
            ["t (s)", "VO2 (mL/min)", "VCO2 (mL/min)"],
            *rows(lambda t, o, c: [t, f"{o:,.0f}", f"{c:,.0f}"]),
        ],
        "\t",
    ),
    "time of day first": text(
        [["Time", "Elapsed (s)", "VO2", "VCO2"], *rows(lambda t, *g: [clock(t + 4e4), t, *g])]
    ),
    "long preamble": text(
        [*[["Calibration: 16.02 4.01"]] * 600, ["t (s)", "VO2", "VCO2"], *rows(lambda *b: b)], ";"
    ),
    "headings of two words": plain([["Time (s)  VO2 STPD  VCO2 STPD"]], separator=" "),
    "no units": plain([["time", "vo2", "vco2"]], lambda t: t / 60, 1e-3),
}
