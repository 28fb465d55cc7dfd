"""What the tests of the network adapters share."""

import subprocess

import dempc

PASSWORD = "a-secret-of-the-plant"


def control_a_valve(plant):
    """Three steps by the clock, in which the agent asks for twice the level that it reads."""
    model = {
        "states": {"level": {}},
        "inputs": {"valve": {}},
        "next": {"level": "level"},
        "cost": "(valve - 2 * level)^2",
    }
    scenario = {
        "format": 1,
        "sample_time": 0.5,
        "horizon": 1,
        "steps": 3,
        "realtime": True,
        "terminal": "free",
    }
    scenario |= {"models": {"tank": model}, "agents": {"tank": {"model": "tank"}}}
    return dempc.run(scenario, plants={"tank": plant})


def make_certificate(folder, name):
    """NAME.pem and NAME.der, signed by NAME.key.pem itself."""
    names = f"subjectAltName=IP:127.0.0.1,URI:urn:test:{name}"
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}", "-addext", names]
    for words in (
        [*request, "-keyout", f"{name}.key.pem", "-out", f"{name}.pem"],
        ["x509", "-in", f"{name}.pem", "-outform", "der", "-out", f"{name}.der"],
    ):
        subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True)
