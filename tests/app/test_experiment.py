"""Editing the sizes, the initial state and the stages, as the dialog does."""

import difflib
import json
import shutil
import tomllib
from dataclasses import dataclass

import pytest
from support import ROOT

import pyhydro as ph
from pyhydro.app.experiment.draft import Drafts
from pyhydro.app.experiment.parts import Inner, Kept, Switch, entries_in
from pyhydro.app.session import Session, fit_of
from pyhydro.app.workspace import Workspace
from pyhydro.experiments.base import KINDS as BY_NAME
from pyhydro.experiments.base import setup_of
from pyhydro.experiments.catalogue import read_experiment
from pyhydro.io.project import edits
from pyhydro.units import Units

EXAMPLES = ROOT / "examples"
PROJECTS = [path.relative_to(EXAMPLES).as_posix() for path in sorted(EXAMPLES.glob("*/*.toml"))]
IMPORTED = ["sahel/DISC.IN", "hydrus"]
TOP = 'format = 1\nunits = { length = "mm", time = "min" }\n'
SOIL = '# The soil\n[soil]\ntexture = "loam"\n'
HELD = "initial = { head = -900 }\nstages = [{ until = 60, head = 5 }]\n"
CLOSED = "initial = { head = -900 }\nstages = [{ until = 60 }]\n"
KINDS = {
    "disc": f"radius = 50\n{HELD}",
    "ring": f"radius = 50\n{HELD}",
    "borehole": f"radius = 30\ndepth = 400\n{HELD}",
    "column": f"depth = 900\nroots = {{ depth = 50 }}\n{HELD}",
    "core": f"length = 80\nradius = 40\nroots = {{ depth = 50 }}\n{CLOSED}",
    "domain": f'geometry = "vertical"\nmesh = {{ depth = [0, 50, 90] }}\n{CLOSED}'
    "roots = { depth = 50 }\n",
    "drain": "spacing = 9000\ndepth = 2000\ndrain_depth = 900\ndrain_radius = 50\n"
    "roots = { depth = 50 }\ninitial = { water_table = 100 }\nstages = [{ until = 60 }]\n",
}


class Editing:
    def __init__(self, folder, name):
        self.session, self.path = Session(Workspace(folder), name), folder / name
        self.reopen()

    def reopen(self):
        self.drafts = Drafts(self.session.experiments(), self.session.problem)
        self.draft = self.drafts.runs[0]

    def type(self, *key, text, run=0):
        dict(self.drafts.runs[run].entries())[key].typed = text

    def apply(self):
        self.session.adopt(self.session.with_experiments(self.drafts.edited()))
        self.reopen()

    def refusal(self):
        """As the dialog words it."""
        document = self.session.document
        with pytest.raises(ph.InputError) as caught:
            self.apply()
        assert self.session.document is document and not self.session.can_undo
        return f"{self.drafts.place_of(caught.value)[0]}: {caught.value.reason}"

    def save(self):
        """The lines that are gone, and those that are new."""
        before = self.path.read_text().splitlines()
        self.apply()
        assert self.path.read_text().splitlines() == before
        self.session.save(as_copy=False)
        lines = list(difflib.ndiff(before, self.path.read_text().splitlines()))
        return [[line[2:] for line in lines if line[0] == sign and line[2:]] for sign in "-+"]

    def parts(self, kind):
        def within(parts):
            for part in parts:
                yield from [part] * isinstance(part, kind)
                yield from within(part.parts) if isinstance(part, Inner | Switch) else ()

        stages = (stage.parts for stage in self.draft.stages)
        return [part for own in (*self.draft.sections.values(), *stages) for part in within(own)]

    def sentences(self):
        return " ".join(part.sentence for part in self.parts(Kept))


@pytest.fixture
def example(tmp_path):
    def opened(name):
        folder = name.split("/")[0]
        shutil.copytree(EXAMPLES / folder, tmp_path / folder)
        return Editing(tmp_path, name)

    return opened


@pytest.fixture
def written(tmp_path):
    def opened(experiment, kind=None):
        header = f'[experiment]\nkind = "{kind}"\n' if kind else ""
        (tmp_path / "own.toml").write_text(f"{TOP}{header}{experiment}\n{SOIL}")
        return Editing(tmp_path, "own.toml")

    return opened


@pytest.mark.parametrize("name", PROJECTS + IMPORTED)
def test_a_form_that_is_left_alone_changes_nothing(example, name):
    editing = example(name)
    assert editing.session.with_experiments(editing.drafts.edited()) is None


def sample(key, slot):
    usual = {"time": "30 60", "weight": "9000 8000", "depth": "0 50", "min_head": "-9000"}
    usual |= {"theta": "0.2", "head": "20", "pour": "20", "fill": "20", "water_table": "500"}
    text = usual.get(key[-1], "0.002")
    return f"{text} {text}" if slot.holds is list and " " not in text else text


def in_cm_and_seconds(editing):
    """The table that was typed, converted by the units that its fields show."""
    units, table = editing.session.problem.units, editing.draft.edited().table
    table = json.loads(json.dumps(table))
    for (*path, name), entry in editing.draft.entries():
        own = table
        for step in path if entry.typed else ():
            own = own[step]
        if entry.typed:
            own[name] = Units().express(
                units.internal(own[name], entry.slot.dimension), entry.slot.dimension
            )
    return table | ({"mesh": {"depth": [0, 5, 9]}} if "mesh" in table else {})


def rounded(table):
    return json.loads(json.dumps(table), parse_float=lambda text: float(f"{float(text):.10g}"))


def assert_means_what_it_shows(editing):
    revision = editing.session.with_experiments(editing.drafts.edited())
    read = (revision or editing.session).problem.forward.setup
    shown = setup_of(read_experiment(in_cm_and_seconds(editing), Units()))
    assert rounded(shown.to_dict(Units())) == rounded(read.to_dict(Units()))
    return revision


@pytest.mark.parametrize("kind", KINDS)
def test_every_choice_is_taken_in_the_units_shown_and_is_found_again(written, kind):
    editing = written(KINDS[kind], kind)
    for index, switch in enumerate(editing.parts(Switch)):
        first = switch.chosen
        for choice in switch.choices:
            switch.chosen = choice
            for key, entry in entries_in(switch.parts):
                entry.typed = sample(key, entry.slot)
            if kind == "domain" and (switch.label, choice) == ("top", "Free drainage"):
                assert "faces down" in editing.refusal()
            elif revision := assert_means_what_it_shows(editing):
                drafts, editing.drafts = editing.drafts, None
                table = tomllib.loads(revision.typed)["experiment"]
                editing.draft = Drafts(table, revision.problem).runs[0]
                assert editing.parts(Switch)[index].chosen == choice
                editing.drafts, editing.draft = drafts, drafts.runs[0]
        switch.chosen = first


@pytest.mark.parametrize(
    ("kind", "supplies"),
    [
        ("disc", "head"),
        ("ring", "head pour fill time rain"),
        ("borehole", "head pour fill time"),
        ("column", "head pour fill time rain weather"),
        ("drain", "head recharge weather"),
    ],
)
def test_each_kind_is_offered_its_own_supplies(written, kind, supplies):
    (switch,) = written(KINDS[kind], kind).draft.stages[0].parts
    offered = set()
    for choice in switch.choices:
        switch.chosen = choice
        offered |= {key[0] for key, _ in entries_in(switch.parts)}
    assert offered == set(supplies.split())


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("disc", {"radius": 70, "contact_sand": 3}),
        ("ring", {"radius": 70, "insertion": 30, "outer_radius": 200, "standpipe_radius": 9}),
        ("borehole", {"radius": 40, "depth": 500, "casing": 100}),
        ("column", {"depth": 700, "roots.depth": 70}),
        (
            "core",
            {"length": 90, "radius": 30, "inclination": 45, "cavitation": -8000}
            | {"plate.thickness": 5, "plate.ks": 0.01, "roots.depth": 40},
        ),
        (
            "drain",
            {"spacing": 8000, "depth": 2500, "drain_depth": 800, "drain_radius": 40}
            | {"drain_level": 700, "roots.depth": 300, "recharge": 0.001},
        ),
    ],
)
def test_every_size_has_a_field(written, kind, sizes):
    editing = written(
        KINDS[kind].replace("head = 5", "pour = 5" if kind == "ring" else "head = 5"), kind
    )
    fields = {".".join(key): own for key, own in entries_in(editing.draft.sections["Sizes"])}
    assert fields.keys() == sizes.keys()
    for name, size in sizes.items():
        fields[name].typed = str(size)
    editing.type("start", text="2,5")
    editing.draft.stages *= kind != "drain"
    assert_means_what_it_shows(editing)
    editing.save()
    assert ph.load(editing.path).experiment.start == 150
    fields = entries_in(editing.draft.sections["Sizes"])
    assert {".".join(key): float(own.typed) for key, own in fields} == sizes


def test_stages_keep_their_lines_and_their_comments(written):
    editing = written(
        "radius = 50  # by the rule\ninitial = { theta = 0.2 }  # sampled\nstages = [\n"
        "  { until = 10, head = -90 },  # dry\n  # after lunch\n"
        "  { until = 20, head = -50 },  # moist\n  { until = 30, head = -10 },  # wet\n]\n",
        "disc",
    )
    editing.type("radius", text="45")
    editing.parts(Switch)[0].chosen = "Not measured: dry"
    editing.type("stages", 2, "head", text="\N{MINUS SIGN}7,5")
    del editing.draft.stages[0]
    pause = editing.draft.insert_stage(1)
    pause.until.typed, pause.parts[0].chosen = "22", "No supply"
    editing.draft.insert_stage(3).until.typed = "40"
    editing.save()
    assert editing.path.read_text() == (
        f'{TOP}[experiment]\nkind = "disc"\nradius = 45  # by the rule\n'
        'initial = { head = "dry" }  # sampled\nstages = [\n  # after lunch\n'
        '  { until = 20, head = -50 },  # moist\n  { until = 22, head = "off" },\n'
        "  { until = 30, head = -7.5 },  # wet\n  { until = 40, head = -7.5 },\n]\n\n" + SOIL
    )


def test_stages_that_are_tables_of_their_own(written):
    editing = written(
        "length = 80\ninitial.head = -100\n\n# First\n[[experiment.stages]]\nuntil = 10\n"
        'bottom = "seepage"\n\n# Second\n[[experiment.stages]]\nuntil = 20  # or so\n\n'
        "# Third\n[[experiment.stages]]\nuntil = 30\n[experiment.stages.bottom]\nhead = -300\n",
        "core",
    )
    editing.type("radius", text="40")
    editing.type("initial", "sd", text="5")
    editing.type("stages", 1, "until", text="25")
    editing.draft.insert_stage(1).until.typed = "15"
    del editing.draft.stages[3]
    gone, _ = editing.save()
    text = editing.path.read_text()
    assert [line for line in gone if line.startswith("#")] == [] and text.endswith(SOIL)
    assert "# First\n[[experiment.stages]]\nuntil = 10\n" in text
    assert "# Second\n[[experiment.stages]]\nuntil = 25  # or so\n" in text
    core = ph.load(editing.path).experiment
    assert (core.radius, core.initial_sd) == (4, 0.5)
    assert [until for until, _ in core.stages] == [600, 900, 1500]


def test_a_stage_follows_a_last_line_that_has_no_end(tmp_path):
    column = '[experiment]\nkind = "column"\ndepth = 90\ninitial.head = -900\n'
    stage = "[[experiment.stages]]\nuntil = 5\nhead = 1"
    (tmp_path / "own.toml").write_text(TOP + SOIL + column + stage)
    editing = Editing(tmp_path, "own.toml")
    editing.draft.insert_stage(1).until.typed = "9"
    assert editing.save() == [[], ["[[experiment.stages]]", "until = 9", "head = 1"]]


def test_weather_from_a_file_stays_there_when_stages_are_added(example):
    editing = example("season/season.toml")
    assert "weather.csv" in editing.sentences()
    end = editing.session.document["experiment"]["stages"][0]["until"]
    after = editing.draft.insert_stage(1)
    after.until.typed, after.parts[0].chosen = str(end + 5), "Weather"
    editing.type("stages", 1, "weather", "evaporation", text="0.3")
    _, (line,) = editing.save()
    assert line.startswith('stages = [{ weather = { file = "weather.csv", cover = 0.7 } }, {')
    assert ph.load(editing.path).experiment.stages[1][0] == (end + 5) * 86400


def test_a_mesh_is_named_and_its_boundaries_are_offered(example):
    editing = example("strip/strip.toml")
    assert "planar mesh in strip.msh" in editing.sentences()
    switches = {own.label: own for own in editing.draft.stages[1].parts[0].parts}
    switches["wet"].chosen = "Constant head"
    editing.type("stages", 1, "boundaries", "wet", "head", text="1")
    assert editing.save()[1] == [
        '  { until = 24, boundaries = { base = "seepage", wet = { head = 1 } } },'
    ]


def test_a_long_series_and_the_bounds_of_an_estimate_are_kept(written):
    times = list(range(1, 62))
    editing = written(
        "depth = 900\ninitial = { head = -900 }\nroots = { depth = { start = 50, max = 400 } }\n"
        f"stages = [{{ weather = {{ time = {times}, evaporation = 0.001 }} }}]\n",
        "column",
    )
    assert "60 values: “weather.time”" in editing.sentences()
    assert "“roots.depth.max”" in editing.sentences()
    editing.type("roots", "depth", "start", text="70")
    assert editing.save()[1] == ["roots = { depth = { start = 70, max = 400 } }"]


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        (("radius",), "", "“Radius” (experiment.radius): this is needed"),
        (("radius",), "10 cm", "(experiment.radius): '10 cm' is not a number; write one number"),
        (("radius",), "1e999", "is not a number"),
        (("radius",), "-3", "“Radius” (experiment.radius): must be"),
        (("initial", "head"), "-15,000", "write -15000 or -15.000"),
        (("stages", 1, "until"), "20", "Stage 2, “Ends at” (experiment.stages[1].until): a stage"),
        (("stages", 2, "until"), "70", "after the end of the last stage; extend the stage"),
    ],
)
def test_a_refusal_names_the_place_and_the_cure(example, key, text, words):
    editing = example("crust/crust.toml")
    editing.type(*key, text=text)
    assert words in editing.refusal()


def test_the_last_stage_cannot_go(example):
    editing = example("ring/ring.toml")
    editing.draft.stages.clear()
    assert editing.refusal() == "experiment.stages: give at least one stage"


def test_each_of_several_runs_has_its_own_form(written):
    kinds = ("disc", "drain", "curves")
    tables = "".join(f'[[experiment]]\nkind = "{k}"\n{KINDS.get(k, "")}\n' for k in kinds)
    points = '[[observations]]\nrun = 3\nquantity = "retention"\nhead = [-100]\n'
    editing = written(tables + points)
    assert editing.drafts.runs[2].sections == {}
    editing.type("drain_depth", text="5000", run=1)
    assert editing.refusal().startswith("Run 2, “Drain depth” (experiment[1].drain_depth): ")
    editing.type("drain_depth", text="1000", run=1)
    assert editing.save() == [["drain_depth = 900"], ["drain_depth = 1000"]]


@pytest.mark.parametrize(("name", "size"), [("sahel/DISC.IN", "radius"), ("hydrus", "length")])
def test_another_programs_files_stay_and_a_project_file_is_made(example, tmp_path, name, size):
    editing = example(name)
    before = {path: path.read_bytes() for path in tmp_path.glob("*/*")}
    editing.type(size, text="13")
    editing.draft.insert_stage(len(editing.draft.stages)).until.typed = "9000"
    editing.apply()
    editing.session.save(as_copy=False)
    table = ph.load(tmp_path / editing.session.name).to_dict()["experiment"]
    assert (table[size], table["stages"][-1]["until"]) == (13, 9000)
    assert {path: path.read_bytes() for path in before} == before


def test_an_edit_outdates_the_fit_and_is_undone_like_any_other(tmp_path, command):
    flags = "--diameter", 20, "--initial-theta", 0.12, "--out", tmp_path / "run.toml"
    command("init", EXAMPLES / "sheet" / "run.csv", *flags)
    editing = Editing(tmp_path, "run.toml")
    session, text = editing.session, editing.path.read_text()
    session.change(edits.with_left_out(session.document, 0, [3]))
    session.fit = fit_of(session.problem)
    editing.type("stages", 0, "head", text="-14")
    editing.apply()
    assert session.is_changed and not session.is_fitted
    session.change(edits.with_parameter(session.document, "n", 1.7, free=False))
    session.save(as_copy=False)
    project = ph.load(editing.path)
    assert (project.experiment.stages[0], project.soil.n) == ((3600, -14), 1.7)
    assert project.observations[0].weight[3] == 0
    while session.can_undo:
        session.undo()
    session.save(as_copy=False)
    assert editing.path.read_text() == text


def test_an_experiment_from_another_package(written, monkeypatch):
    monkeypatch.setitem(BY_NAME, "edited-soak", None)  # so that it is forgotten again

    @dataclass
    class Soak(ph.Experiment):
        kind = "edited-soak"
        units = {"height": "cm", "ends": "s"}  # noqa: RUF012

        height: float
        ends: list
        note: str = ""
        is_covered: bool = False

        def expand(self):
            stages = [(end, 1) for end in self.ends]
            return ph.Column(depth=self.height, initial_head=-100, stages=stages)

    editing = written("height = 100\nends = [5]\nis_covered = true\n", "edited-soak")
    units = editing.session.problem.units
    shown = {own.slot.label: units.label(own.slot.dimension) for _, own in editing.draft.entries()}
    assert shown == {"Height": "mm", "Ends": "min", "Note": ""}
    assert "“is_covered”" in editing.sentences()
    editing.type("ends", text="7")
    editing.type("note", text='12 "wet" <b>')
    editing.save()
    assert ph.load(editing.path).experiment == Soak(10, [420], '12 "wet" <b>', True)
