"""The pictures, the window on SDL's dummy driver, and the frame buffer on stand-in ioctls."""

import ctypes
import errno
import fcntl
import struct
from contextlib import nullcontext
from pathlib import Path

import pytest
from PIL import Image

from isl_drivers import HardwareError, InputError, MeterError
from isl_drivers.calibration import Station
from isl_drivers.calibration.displays import framebuffer
from isl_drivers.calibration.displays._screens import Screen
from isl_drivers.calibration.displays.framebuffer import FrameBuffer
from isl_drivers.calibration.displays.patterns import Picture, Size
from isl_drivers.calibration.displays.window import Window

DUMMY = "1024x768"  # the size of the dummy driver's one screen


@pytest.fixture
def connector(dev):
    def add(name, mode, card="card0", enabled="enabled", **files):
        (folder := dev.parent / f"sys/class/drm/{card}-{name}").mkdir(parents=True)
        for file, text in {"modes": f"{mode}\n640x480\n", "enabled": enabled, **files}.items():
            (folder / file).write_bytes(text.encode("latin-1"))

    return add


@pytest.fixture
def pygame(monkeypatch, dev):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr("isl_drivers.calibration.displays.window._MAPPING_S", 0)
    return pytest.importorskip("pygame")


@pytest.fixture
def desktop(pygame, monkeypatch):
    """Gives the desktop these screens, each a name and a size. Returns the numbers of those used."""

    def make(*screens):
        screens, used = [Screen(name, Size.parse(size)) for name, size in screens], []
        set_mode = pygame.display.set_mode

        def open_on(_size, _flags, display):
            used.append(display)
            return set_mode(screens[display].size)

        monkeypatch.setattr(Window, "_screens", lambda _: screens)
        monkeypatch.setattr(pygame.display, "set_mode", open_on)
        return used

    return make


@pytest.mark.parametrize("kind", ["KEYDOWN", "QUIT"])
def test_escape_or_closing_the_window_is_noticed_with_no_new_picture(pygame, kind):
    with Window() as window:
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_a, mod=0))
        window.check()
        pygame.event.post(pygame.event.Event(getattr(pygame, kind), key=pygame.K_ESCAPE, mod=0))
        with pytest.raises(KeyboardInterrupt):
            window.check()


@pytest.mark.parametrize(("call", "answer"), [("get_active", False), ("get_window_size", (9, 9))])
def test_a_window_that_is_minimised_or_resized_is_an_error(pygame, monkeypatch, call, answer):
    with Window() as window:
        monkeypatch.setattr(pygame.display, call, lambda: answer)
        with pytest.raises(HardwareError, match="no longer fills"):
            window.check()


@pytest.mark.parametrize("names", [('HDMI-1 24"', "DPI-1"), ('Acme 24 24"', ""), ("0", "1")])
@pytest.mark.parametrize(
    ("choice", "number"), [("1", 1), ("dpi-1", 1), ("card0-HDMI-A-1", 0), ("", 0)]
)
def test_a_screen_is_chosen_by_number_or_connector(desktop, connector, names, choice, number):
    connector("HDMI-A-1", "1920x1080", edid="\0\0\0\xfc\0Acme 24\n     ")
    connector("DPI-1", "800x480")
    used = desktop(*zip(names, ("1920x1080", "800x480"), strict=True))
    with Window(choice) as window:
        assert used == [number]
        assert ["1 is 800x480, on DPI-1" in note for note in window.notes] == [True] * (not choice)


@pytest.mark.parametrize(
    ("names", "choice", "words"),
    [
        (("HDMI-1", "DPI-1"), "1", "the panel is 800x480"),
        (("Acme 24", ""), "1", "the panel is 800x480"),
        (("0", "1"), "DPI-1", "the panel is 800x480"),
        (("0", "1"), "1", r"could be on DPI-1 \(800x480\) or HDMI-A-1"),
        (("0", "1"), "HDMI-A-1", "cannot tell which screen"),
        (("0", "1"), "2", "no screen 2"),
        (("0", "1"), "-1", "no screen -1"),
        (("0", "1"), "DSI-1", "in use are DPI-1"),
        (("0", "1"), "left", "does not name a DRM connector"),
    ],
)
def test_a_panel_scaled_to_another_connectors_size_is_refused(
    desktop, connector, names, choice, words
):
    connector("HDMI-A-1", "1920x1080", edid="\0\0\0\xfc\0Acme 24\n     ")
    connector("DPI-1", "800x480")
    desktop(*((name, "1920x1080") for name in names))
    with pytest.raises(InputError, match=words), Window(choice):
        pass


def test_a_window_that_the_desktop_scales_is_refused(pygame, connector, monkeypatch):
    connector("DPI-1", DUMMY)
    monkeypatch.setattr(pygame.display, "get_window_size", lambda: (512, 384))
    with pytest.raises(InputError, match="is 512x384, but the panel is 1024x768"), Window():
        pass


def test_mirrored_screens_need_the_connector_or_the_size(pygame, connector):
    connector("HDMI-A-1", DUMMY), connector("DPI-1", "800x480")
    with pytest.raises(InputError, match="window:CONNECTOR"), Window():
        pass
    for window in (Window(screen="HDMI-A-1"), Window(size=Size.parse(DUMMY))):
        with window:
            assert window.notes == []


def test_a_disabled_connector_or_one_with_no_edid_vouches_for_no_size(pygame, connector):
    connector("DPI-1", DUMMY, enabled="disabled"), connector("HDMI-A-1", DUMMY, edid="")
    with Window() as window:
        assert "may be scaled" in window.notes[0]


class FakeCard:
    """The ioctls of an 800x480 frame buffer and of its card, as linux/fb.h and drm_mode.h have them."""

    def __init__(self):
        self.is_taken, self.depth, self.is_active, self.blobs = False, 32, 1, {}

    def ioctl(self, _node, request, argument):
        names, reply = ["ACTIVE", *self.blobs], bytearray(argument or b"")

        def send(at, data):
            ctypes.memmove(struct.unpack_from("Q", reply, at)[0], data, len(data))

        match request & 0xFFFF:
            case 0x4600:
                struct.pack_into("17I", reply, 0, 800, 480, 0, 0, 0, 0, self.depth, 0, 16, 8, 0, 8, 8, 0, 0, 8, 0)  # fmt: skip
            case 0x4602:
                struct.pack_into("16sLIIII3HI", reply, 0, b"", 0, 0, 0, 0, 2, 0, 0, 0, 3200)
            case 0x4620 if self.is_taken:
                raise OSError(errno.EBUSY, "Device or resource busy")
            case 0x64A0:
                send(8, struct.pack("I", 40))
                struct.pack_into("I", reply, 36, 1)
            case 0x64B9:  # a property's ID, and its blob's, is its place in `names`
                send(0, struct.pack(f"{len(names)}I", *range(len(names))))
                send(8, struct.pack(f"{len(names)}Q", self.is_active, *range(1, len(names))))
                struct.pack_into("I", reply, 16, len(names))
            case 0x64AA:
                struct.pack_into("32s", reply, 24, names[reply[16]].encode())
            case 0x64AC:
                blob, length = struct.unpack_from("II", reply)
                send(8, self.blobs[names[blob]][:length])
                struct.pack_into("I", reply, 4, len(self.blobs[names[blob]]))
        return bytes(reply)


@pytest.fixture
def card(dev, monkeypatch):
    (dev.parent / "sys/class/graphics/fb0/device/drm/card0").mkdir(parents=True)
    (dev / "dri").mkdir(), (dev / "dri/card0").touch(), Path("fb0").touch()
    monkeypatch.setattr(fcntl, "ioctl", (fake := FakeCard()).ioctl)
    monkeypatch.setattr(framebuffer.FrameBuffer, "_take_console", lambda *_: None)
    return fake


def test_a_frame_buffer_that_a_desktop_hides_is_an_error_at_once_or_later(card):
    with FrameBuffer("fb0") as display:
        display.check()
        card.is_taken = True
        with pytest.raises(HardwareError, match="fb0 is hidden"):
            display.check()
    with pytest.raises(HardwareError, match="--display window"), FrameBuffer("fb0"):
        pass


def test_a_frame_buffer_must_have_the_size_of_its_own_connector(card, connector):
    connector("DPI-1", "1024x600"), connector("DSI-1", "800x480", card="card1")
    for size in (None, Size(1024, 600)):
        with pytest.raises(InputError, match="video=DPI-1:1024x600-32 "), FrameBuffer("fb0", size):
            pass
    with pytest.raises(InputError) as refusal, FrameBuffer("fb0", Size(1024, 601)):
        pass
    assert "video=" not in refusal.value.hint  # the kernel would make up timings for that size
    with FrameBuffer("fb0", Size(800, 480)) as display:
        assert display.notes == []
    connector("HDMI-A-1", "800x480")
    with FrameBuffer("fb0") as display:
        assert (
            "DPI-1 (1024x600) or HDMI-A-1 (800x480), so a pattern may be scaled" in display.notes[0]
        )


def test_the_hint_for_a_depth_keeps_the_panels_timings(card, connector):
    connector("DPI-1", "800x480")
    card.depth = 8
    with pytest.raises(HardwareError, match="video=DPI-1:800x480-32 "), FrameBuffer("fb0"):
        pass


def table(blue):
    return b"".join(
        struct.pack("4H", n << 8, n * 257, round(n * 257 * blue), 0) for n in range(256)
    )


def matrix(blue):
    return struct.pack("9Q", 2**32, 0, 0, 0, 2**32, 2**63, 0, 0, round(blue * 2**32))


@pytest.mark.parametrize(
    ("blobs", "is_active", "warns"),
    [
        ({}, 1, False),
        ({"GAMMA_LUT": table(1), "CTM": matrix(1)}, 1, False),
        ({"GAMMA_LUT": table(0.9), "CTM": matrix(1)}, 1, True),
        ({"CTM": matrix(0.9)}, 1, True),
        ({"GAMMA_LUT": table(0.9)}, 0, False),
    ],
)
def test_a_colour_table_in_use_is_an_error_unless_it_is_waived(
    card, pygame, connector, blobs, is_active, warns
):
    connector("DPI-1", "800x480")
    card.blobs, card.is_active = blobs, is_active
    for display in (FrameBuffer("fb0"), Window(size=Size.parse(DUMMY))):
        with display:
            assert list(display.failed_checks) == ["colour-table"] * warns
    station = Station(meter=lambda: 5, display="fb:fb0", settle=0)
    with pytest.raises(MeterError, match="night light") if warns else nullcontext():
        station.measure_luminance()
    assert len(station.measure_luminance(skip_check="colour-table").warnings) == warns


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("frame", ["111111"] * 4),
        ("row", ["111111", "000000"] * 2),
        ("column", ["101010"] * 4),
        ("dot", ["101010", "010101"] * 2),
        ("2-dot", ["101010", "101010", "010101", "010101"]),
        ("1+2-dot", ["101010", "010101", "010101", "101010"]),
    ],
)
def test_a_flicker_pattern_lights_one_polarity(kind, rows):
    Path("p.png").write_bytes(Picture(kind, 99).png(2, 8))
    with Image.open("p.png") as picture:
        assert picture.tobytes() == bytes(99 * int(bit) for bit in "".join(rows * 2))


def test_the_ramp_runs_from_black_to_white():
    Path("p.png").write_bytes(Picture("ramp").png(512, 1))
    with Image.open("p.png") as picture:
        assert picture.tobytes() == bytes(level for level in range(256) for _ in range(6))
