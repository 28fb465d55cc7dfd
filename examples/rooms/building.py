"""Packs building.c as an FMU. It stands in for one that a modelling tool would export."""

import re
import subprocess
import zipfile
from pathlib import Path

import fmpy

ROOMS = range(1, 5)

# Each is 20% above or below its value in rooms.yaml.
PARAMETERS = {
    "air_capacity": [1800.0] * 4,
    "wall_capacity": [7200.0] * 4,
    "surface": [0.4] * 4,
    "leak": [1.2 * (0.06 + 0.008 * room) for room in ROOMS],
    "between": [0.072] * 4,
    "efficiency": [0.72] * 4,
}
VARIABLES = {"heat": [0.0] * 4, "thermometer": [0.0] * 4, "air": [20.5] * 4, "wall": [17.0] * 4} | PARAMETERS


def _description(version: int) -> str:
    lines: list[str] = []
    for name, starts in VARIABLES.items():
        causality = "input" if name == "heat" else "parameter" if name in PARAMETERS else "output"
        kind = f'causality="{causality}" variability="{"fixed" if name in PARAMETERS else "continuous"}"'
        for room, value in zip(ROOMS, starts, strict=True):
            head = f'name="{name}[{room}]" valueReference="{len(lines)}" {kind}'
            start = "" if causality == "output" else f'start="{value}"'
            lines.append(
                f"<ScalarVariable {head}><Real {start}/></ScalarVariable>"
                if version == 2
                else f"<Float64 {head} {start}/>"
            )
    token = {2: "guid", 3: "instantiationToken"}[version]
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="building" {token}="rooms">'
        f'<CoSimulation modelIdentifier="building"/><ModelVariables>{"".join(lines)}</ModelVariables>'
        "<ModelStructure/></fmiModelDescription>"
    )


def build(folder: Path, version: int = 2) -> Path:
    """Needs a C compiler. `version` is that of FMI."""
    starts = ",".join(str(value) for values in VARIABLES.values() for value in values)
    library, fmu = folder / "building.so", folder / "building.fmu"
    flags = ["-shared", "-fPIC", "-O2", f"-DFMI={version}", f"-DSTART_VALUES={starts}"]
    # An FMU must have every function of the standard. Those that building.c lacks report an error.
    header = Path(fmpy.__file__).with_name("c-code") / f"fmi{version}Functions.h"
    names = re.findall(r"TYPE +(fmi\w+);", header.read_text("utf-8"))
    rest = folder / "rest.c"
    rest.write_text("".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in names))
    subprocess.run(["cc", *flags, Path(__file__).with_suffix(".c"), rest, "-lm", "-o", library], check=True)
    platform = {2: fmpy.platform, 3: fmpy.platform_tuple}[version]
    with zipfile.ZipFile(fmu, "w") as archive:
        archive.writestr("modelDescription.xml", _description(version))
        archive.write(library, f"binaries/{platform}/building.so")
    return fmu
