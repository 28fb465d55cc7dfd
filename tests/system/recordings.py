"""Reads and rewrites logs with the reference MCAP packages, and opens reports in a browser."""

import html
import json
import re
import shutil
import subprocess

from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from mcap_protobuf.decoder import DecoderFactory
from program import dempc, require


def log_lines(folder, *flags):
    return [json.loads(line) for line in dempc("log", folder, "--json", *flags).stdout.splitlines()]


def assert_causal(lines):
    sent = set()
    for line in lines:
        if line["channel"] == "sent":
            sent.add((line["from"], line["clock"]))
        elif line["channel"] == "received":
            assert (line["from"], line["clock"]) in sent, line
    assert any(line["channel"] == "received" for line in lines)


def records(path):
    """Each is a schema, a channel, a message and its decoded content."""
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        return list(reader.iter_decoded_messages(log_time_order=False))


def rewrite(path, change=lambda topic, content: None, skew_ns=0, compression=CompressionType.NONE):
    """Writes a log anew, attachments last, with its clock moved and each record passed through `change`."""
    old = records(path)
    with path.open("rb") as file:
        reader = make_reader(file)
        attachments, metadata = list(reader.iter_attachments()), list(reader.iter_metadata())
    with path.open("wb") as file:
        writer = Writer(file, compression=compression, chunk_size=4096)
        writer.start()
        channels = {}
        for schema, channel, message, content in old:
            if channel.topic not in channels:
                schema_id = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.topic] = writer.register_channel(channel.topic, "protobuf", schema_id)
            change(channel.topic, content)
            time = message.log_time + skew_ns
            writer.add_message(channels[channel.topic], time, content.SerializeToString(), time)
        for one in attachments:
            writer.add_attachment(one.create_time, one.log_time, one.name, one.media_type, one.data)
        for one in metadata:
            writer.add_metadata(one.name, one.metadata)
        writer.finish()


PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const chartOf = (title) =>
  Chart.getChart(all("h3").find((h) => h.firstChild.data === title).parentNode.querySelector("canvas"));
const valuesOf = (title, label) =>
  chartOf(title).data.datasets.find((set) => set.label === label).data.map((point) => point.y);
const operate = (control, value) => {
  control.value = value;
  for (const name of ["input", "change"]) control.dispatchEvent(new Event(name));
};
const inked = (canvas) =>
  canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
const answer = (() => { %s })();
const blank = all("canvas").filter((canvas) => !inked(canvas)).map((canvas) => canvas.ariaLabel);
const result = JSON.stringify({ answer, blank, ...document.body.dataset });
document.body.replaceChildren(element("pre", {}, result));
</script>"""


def in_browser(page, script="return null"):
    """What the script returns in the drawn page, which must be free of errors and of blank canvases."""
    require(shutil.which("chromium"), "chromium")
    probed = page.with_name("probed.html")
    probed.write_text(page.read_text(encoding="utf-8") + PROBE % script, encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.with_name('browser')}"]
    command = ["chromium", *flags, "--window-size=1300,900", "--dump-dom", probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    found = re.search(r"<body[^>]*><pre>(.*)</pre>", dom, re.DOTALL)
    assert found, re.search(r"<body[^>]*>", dom)
    result = json.loads(html.unescape(found[1]))
    assert (result.get("error"), result.get("drawn"), result["blank"]) == (None, "true", [])
    return result.get("answer")
