"""The page, in a real browser that has no network."""

import json
import math
import re
import shutil
import sys
from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm import adm
from sadm.audio import FileAudio
from sadm.carriers.registry import CARRIERS
from sadm.serial.timeline.reader import FlowReader
from sadm.tools.report import room, scenes, series
from sadm.tools.report.paths import Path, thinned
from tests import changing, samples
from tests.rtp import support
from tests.support import corpus, missing, riff_chunks, shared

MARKUP = """</script><img src=x onerror="window.hit=1"><!-- {{ 7*7 }} &lt;\u2028'"""


@pytest.fixture(scope="module")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("playwright")
    path = shutil.which("chromium") or missing("chromium")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=offline)


@pytest.fixture
def view(browser, tmp_path):
    """Opens the report on a file or a document. The page must fetch and log nothing."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(subject):
        if isinstance(subject, adm.Document):
            (tmp_path / "in.xml").write_bytes(subject.to_bytes())
            subject = tmp_path / "in.xml"
        sadm.report(subject, tmp_path / "page.html", force=True)
        page, url = context.new_page(), (tmp_path / "page.html").as_uri()
        page.on("pageerror", trouble.append)
        page.on("console", trouble.append)
        page.on("request", lambda request: request.url == url or trouble.append(request))
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert not trouble


def place(page, id, seconds):
    """Where the object is on the screen, in the room's own units; None if it is not there."""
    page.fill("#time", f"{seconds:g}")
    found = []
    for name in ("above", "side"):
        floor = page.locator(f"#{name} .floor").bounding_box()
        mark = page.locator(f"#{name} [data-id={id.upper()}] .body")
        if not mark.is_visible():
            return None
        box = mark.bounding_box()
        for start, size, sign in (("x", "width", 2), ("y", "height", -2)):
            offset = box[start] + box[size] / 2 - floor[start] - floor[size] / 2
            found.append(sign * offset / floor[size])
    x, y, y_again, z = found
    assert y == pytest.approx(y_again, abs=0.02)
    return pytest.approx((x, y, z), abs=0.02)


def polar(azimuth, elevation=0):
    a, e = math.radians(azimuth), math.radians(elevation)
    return -math.sin(a) * math.cos(e), math.cos(a) * math.cos(e), math.sin(e)


def with_blocks(blocks, **fields):
    document = samples.document()
    channel = document.channel_formats[0]
    channel.blocks.clear()
    channel.blocks.extend(blocks)
    document.objects[1].update(**fields)
    return document


def test_an_object_of_pro_tools_is_where_its_xml_puts_it(view):
    path = corpus("masters/pro-tools-atmos.wav")
    page, xml = view(path), riff_chunks(path)["axml"].decode()
    for channel, id in (("00031001", "AO_100b"), ("00031003", "AO_100d")):
        for block in re.findall(rf'ID="AB_{channel}_.*?</audioBlockFormat>', xml, re.S)[10:80:30]:
            rtime, duration = map(float, re.findall(r'"00:00:([\d.]+)"', block))
            axes = dict(re.findall(r'coordinate="(.)">([^<]+)', block))
            expected = tuple(float(axes.get(axis, 0)) for axis in "XYZ")
            assert place(page, id, round(rtime + duration - 0.001, 3)) == expected
    assert page.locator("#above .speaker").count() == 7  # 7.1.2, where three share a place
    assert "No errors, 2 warnings" in page.inner_text("#verdict")


def test_objects_move_jump_and_rest_as_bs2076_has_it(view):
    jump = {"jump_position": True, "interpolation_length": Fraction(1, 2)}
    blocks = [
        adm.Block(rtime=0, duration=1, position=adm.Polar(90)),
        adm.Block(rtime=1, duration=2, position=adm.Polar(170, 40)),
        adm.Block(rtime=3, duration=1, position=adm.Polar(-170, 40), **jump),
        adm.Block(rtime=4, duration=1, position=adm.Polar(0), jump_position=True),
        adm.Block(rtime=6, duration=1, position=adm.Polar(-90), gain_db=-6),
    ]
    page = view(with_blocks(blocks, start=10))
    for seconds, expected in (
        (9, None),
        (10.5, polar(90)),
        (12, polar(130, 20)),
        (13.25, polar(180, 40)),
        (13.9, polar(-170, 40)),
        (14.001, polar(0)),
        (15.5, None),
        (16.1, polar(-90)),
    ):
        assert place(page, "AO_1002", seconds) == expected
    assert page.locator("#cast td").all_inner_texts() == ["az −90.0° el 0.0°", "−6.0 dB"]


def test_markup_in_names_stays_text(view, tmp_path):
    document = samples.document(name=MARKUP)
    for element in (*document.objects, *document.contents, *document.channel_formats):
        element.name = MARKUP
    document.add(adm.Programme(name=MARKUP))
    path = tmp_path / "<b>&.xml"
    path.write_bytes(document.to_bytes().replace(b'"eng"', b'"&lt;i&gt;"'))
    page = view(path)
    assert page.locator("img, b, i").count() == 0 and page.evaluate("window.hit") is None
    assert page.text_content("h1") == path.name
    assert page.text_content("#cast bdi") == page.text_content("#tree .name") == MARKUP
    assert json.loads(page.text_content("#data"))["objects"][0]["name"] == MARKUP


def test_it_plays_and_steps_by_keyboard(view):
    page = view(samples.document(seconds=100))
    for _ in range(5):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == "time":
            break
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#clock") == "0:01.000 / 1:40.000"
    page.keyboard.press("Space")
    page.locator("#clock", has_not_text="0:01.000").wait_for()
    assert page.inner_text("#play") == "Pause"


def test_a_finding_leads_to_its_element_and_its_time(view):
    document = samples.document(seconds=8)
    document.channel_formats[0].blocks[2].position = adm.Polar(30, 120)
    page = view(document)
    finding = page.locator(".findings li", has_text="120")
    page.click("#tree summary")  # folded away
    finding.get_by_role("link", name="AB_00031001_00000003").click()
    assert page.locator(":target").is_visible() and "AO_1002" in page.inner_text(":target")
    finding.get_by_role("link", name="at 0:04.000").click()
    assert page.input_value("#time") == "4"


def test_a_capture_shows_its_frames_faults_and_programmes(view, tmp_path):
    packets = support.dolby("captures/st2110-31-51-me-2d-ad.pcap", 400)
    page = view(support.capture(tmp_path, packets[:150] + packets[151:]))
    # 1,920 samples, less 4 between bursts, 6 of preamble and format_info, at 3 bytes each.
    assert "1,344 bytes: 23% of the 5,727 that level AX1" in page.inner_text("#frames")
    assert "9 frames, with no changes of scene" in page.inner_text("#frames")
    assert page.locator("#chart .fault").count() == 2
    page.locator(".findings li", has_text="is missing").get_by_role("link").click()
    assert page.inner_text("#frame") == "0:00.150: no frame"
    assert re.search(r"Francais\s+fre\s+−23.0 LUFS", page.inner_text("#tree"))
    page.select_option("#programme", label="Francais (fre)")
    assert page.locator("#cast tr:visible bdi").all_inner_texts() == ["French"]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_is_readable_in_a_narrow_window(view, scheme):
    page = view(corpus(support.ITEMS))
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    def luminance(selector, name):
        colour = page.eval_on_selector(selector, f"node => getComputedStyle(node).{name}")
        parts = np.array(re.findall(r"\d+", colour), float) / 255
        return ((parts + 0.055) / 1.055) ** 2.4 @ (0.2126, 0.7152, 0.0722) + 0.05

    ground = luminance("section", "backgroundColor")
    assert (ground > 0.5) == (scheme == "light")
    for selector in ("h2", ".facts", ".findings a", ".flag.error", ".flag.warning"):
        assert abs(math.log(luminance(selector, "color") / ground)) > math.log(4.5)  # WCAG AA


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.mark.parametrize("to", list(CARRIERS))
def test_every_carrier_gives_the_same_object(to, tmp_path, cli):
    master, out = samples.master(tmp_path / "master.wav"), tmp_path / "page.html"
    sadm.convert(master, tmp_path / "other", to=to)
    assert cli("report", tmp_path / "other", "-o", out).status == 0
    data = data_of(out)
    [bird] = data["objects"]
    assert (bird["name"], sum(bird["steps"][1]), data["length"]) == ("Bird", 9000, 0.2)
    if data["flow"]:
        assert (data["flow"]["frames"], data["flow"]["level"]) == (5, "AX1")
        assert data["scenes"] is None  # a move is no change of scene
    assert bool(data["flow"]) == CARRIERS[to].serial


def seen(page, selector, seconds):
    page.fill("#time", f"{seconds:g}")
    return page.locator(f"{selector}:visible").all_text_contents()


def test_the_tree_and_the_room_follow_dolby_s_stereo_break(view, tmp_path):
    page = view(changing.stereo_break(tmp_path))
    assert "2 changes of scene, of which 2 can be heard" in page.inner_text("#frames")
    assert page.get_attribute("#chart .change", "d").count("M") == 2
    for seconds, is_break in ((0.199, False), (0.2, True), (0.399, True), (0.4, False)):
        programmes = ["English CM"] if is_break else ["English", "Francais", "English AD"]
        assert seen(page, "#tree .programme + .name", seconds) == programmes
        first = page.locator("#tree [data-key=AO_1001] .parts").first.text_content()
        assert ("EnglishCM" in first, "tracks 1–2" in first) == (is_break, is_break)
        speakers = seen(page, "#above .speaker", seconds)
        assert len(speakers) == (2 if is_break else 5)  # LFE shares the centre's place
        assert len(seen(page, "#cast tr", seconds)) == (0 if is_break else 3)
    page.select_option("#programme", label="Francais (fre)")
    assert seen(page, "#cast bdi", 0.5) == ["French"]
    page.locator("#tree").get_by_label("The scene before").click()
    page.locator("#tree").get_by_label("The scene before").click()
    assert page.inner_text("#tree .scene output").startswith("Scene 2 of 3, from 0:00.200: changed")
    assert page.inner_text("[data-count=programme]") == "1 programme"
    assert page.locator("#above .speaker").count() == 0
    assert "not in this scene" in page.text_content("#programme :checked")


@pytest.mark.parametrize(
    ("case", "azimuths"),
    [("restart-object", [30, 30, -30, -30]), ("block-not-repeated", [30, 30, 30, -30])],
)
def test_an_object_that_changes_is_one_object_in_the_room(view, case, azimuths):
    page = view(shared(f"cases/flows/{case}"))
    assert page.locator("#cast tr").count() == 1
    for second, azimuth in enumerate(azimuths):
        assert place(page, "AO_1001", second + 0.5) == polar(azimuth)


def test_a_content_that_leaves_its_programme_is_in_none(view):
    page = view(shared("cases/flows/switch-content"))
    for seconds, played, idle in ((1, "ACO_1001", "ACO_1002"), (3, "ACO_1002", "ACO_1001")):
        assert seen(page, "#tree .content ~ .id", seconds) == [played, idle]
        assert seen(page, "#tree h3 + ul .content ~ .id", seconds) == [idle]


def test_names_and_loudness_are_those_of_the_time_and_stay_text(view, tmp_path):
    def change(writer, programme, voice, number):
        writer.change(programme, loudness=[adm.Loudness(integrated=-20 - number)])
        writer.change(voice, name=f"{number}{MARKUP}")

    page = view(changing.flow(tmp_path, 3, change))
    for number in (2, 0, 1):
        names = seen(page, "#tree .object + .name", number / 25)
        assert names == seen(page, "#cast bdi", number / 25) == [f"{number}{MARKUP}"]
        assert seen(page, "#tree .programme ~ .chip", number / 25) == [f"−2{number}.0 LUFS"]
    assert page.locator("img").count() == 0 and page.evaluate("window.hit") is None
    assert "of which none can be heard" in page.inner_text("#frames")


def test_a_change_in_every_frame_leaves_the_page_small(view, tmp_path, monkeypatch):
    def change(writer, programme, voice, number):
        writer.change(programme, name=f"{number:0400}")
        writer.change(voice, gain_db=-(number % 7))

    monkeypatch.setattr(series, "BYTES", 10_000)
    monkeypatch.setattr(scenes, "MARKS", 20)
    page = view(changing.flow(tmp_path, 100, change))
    data = data_of(tmp_path / "page.html")
    assert len(json.dumps(data["elements"])) < 10_500 and len(data["scenes"]["starts"]) <= 21
    assert "share a mark" in page.inner_text("#frames")
    late = float(re.search(r"may be ([\d.]+) s out of date", page.inner_text("#tree"))[1])
    for number in (0, 50, 99):
        [name] = seen(page, "#tree .programme + .name", round(number / 25 + 0.02, 2))
        assert 0 <= number - int(name) <= 25 * late
        gain = f"{-(number % 7):.1f} dB".replace("-", "−")
        assert page.locator("#cast td").all_inner_texts() == ["az 30.0° el 0.0°", gain]


def test_a_recording_is_read_once_and_has_the_verdict_of_validate(tmp_path, monkeypatch):
    live, blocks, passes = changing.stereo_break(tmp_path), FileAudio.blocks, []
    expected = sadm.validate(live)

    def counted(audio):
        yield from blocks(audio)
        passes.append(audio.samples)

    monkeypatch.setattr(FileAudio, "blocks", counted)
    assert sadm.report(live, tmp_path / "page.html").findings == expected.findings
    assert passes.count(28800) == 1


@pytest.mark.parametrize("lost", [None, 3])
def test_the_rules_judge_what_the_timeline_has_read(tmp_path, monkeypatch, lost):
    folder = changing.flow(tmp_path, 8, lambda writer, _, voice, n: writer.change(voice, gain=n))
    paths, push, pushes = sorted(folder.iterdir()), FlowReader.push, []
    untrue = b'<changedIDs><audioObjectIDRef status="new">AO_1001</audioObjectIDRef></changedIDs>'
    opened = rb"(?s)(<frameFormat [^>]*?)(/>|>.*?</frameFormat>)"
    paths[6].write_bytes(re.sub(opened, rb"\1>%s</frameFormat>" % untrue, paths[6].read_bytes()))
    if lost:
        paths[lost].unlink()
    expected = sadm.validate(folder).findings
    assert {one.frame for one in expected if one.rule == "bs2125.changed-ids"} == {6 - bool(lost)}

    def counted(reader, frame, **how):
        pushes.append(frame)
        return push(reader, frame, **how)

    monkeypatch.setattr(FlowReader, "push", counted)
    assert sadm.report(folder, tmp_path / "page.html").findings == expected
    assert len(pushes) == 9  # the rules read the first frame, and the one after a loss


def test_a_source_that_was_read_before_gets_the_same_page(tmp_path):
    sadm.report(live := changing.stereo_break(tmp_path), tmp_path / "a.html")
    with sadm.open(live) as source:
        source.scenes()
        sadm.report(source, tmp_path / "b.html")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_a_damaged_frame_is_told_and_costs_only_itself(tmp_path, cli):
    folder = changing.flow(tmp_path, 4, lambda writer, _, voice, n: writer.change(voice, gain=n))
    path = sorted(folder.iterdir())[2]
    path.write_bytes(path.read_bytes().replace(b"</audioObject>", b""))
    result = cli("report", folder, "-o", tmp_path / "page.html")
    assert result.status == 1 and "is left out" in result.err
    assert data_of(tmp_path / "page.html")["scenes"]["starts"] == [0, 0.04, 0.12]


def test_long_paths_are_thinned_and_the_page_says_so(tmp_path, monkeypatch):
    blocks = [
        adm.Block(rtime=n, duration=1, position=adm.Cartesian(math.sin(n / 9), math.cos(n / 9)))
        for n in range(400)
    ]
    (tmp_path / "in.xml").write_bytes(with_blocks(blocks).to_bytes())
    for points, is_thinned in ((1000, False), (60, True)):
        monkeypatch.setattr(room, "POINTS", points)
        sadm.report(tmp_path / "in.xml", tmp_path / "page.html", force=True)
        assert data_of(tmp_path / "page.html")["objects"][0]["count"] <= points
        assert ("are thinned" in (tmp_path / "page.html").read_text("utf-8")) == is_thinned


def test_thinning_keeps_a_short_dart_and_tells_its_true_error():
    times, points = np.arange(20000.0), np.zeros((20000, 6))
    points[:, 0] = 0.3 * np.sin(times / 200)
    points[12345, 1] = 1
    path, error = thinned(Path(times, points, False), 200)
    assert len(path.times) <= 200 and 12345 in path.times
    lines = np.stack([np.interp(times, path.times, column) for column in path.points.T], axis=1)
    assert np.abs(lines - points).max() == pytest.approx(error, abs=1e-6) and error < 0.03


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b">30.0<", b">NaN<"),
        (b">30.0<", b">1e308<"),
        (b">30.0<", b">left<"),
        (b'rtime="00:00:00.05000"', b'rtime="99:99:99.9"'),
        (b'duration="00:00:00.05000"', b'duration="soon"'),
        (b"</audioObject>", b"<audioObjectIDRef>AO_1002</audioObjectIDRef></audioObject>"),
        (b"</audioObject>", b"<gain>INF</gain></audioObject>"),
        (b'audioProgrammeID="APR_1001"', b""),
        (b"</ebuCoreMain>", b""),
    ],
)
def test_a_faulty_document_still_gets_its_page(old, new, tmp_path, cli):
    xml = samples.document().to_bytes()
    assert old in xml
    (tmp_path / "in.xml").write_bytes(xml.replace(old, new))
    assert cli("report", tmp_path / "in.xml", "-o", tmp_path / "page.html").status in (0, 1)
    assert "Does not conform" in (tmp_path / "page.html").read_text("utf-8")


def test_no_page_is_written_without_metadata_or_over_the_input(tmp_path, cli):
    master = samples.master(tmp_path / "master.wav")
    assert cli("report", master, "-o", master, "--force").status == 2
    assert cli("report", corpus("pcm/not-sadm-eac3.wav"), "-o", tmp_path / "page.html").status == 1
    assert list(tmp_path.iterdir()) == [master]


def test_without_jinja2_the_install_command_is_given(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(sadm.MissingExtraError, match=r"sadm-codec\[report\]"):
        sadm.report("any.wav", tmp_path / "page.html")
