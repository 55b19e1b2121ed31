from pathlib import Path


def test_an_export_reads_no_chip_and_is_the_same_after_the_panel_is_replaced(islctl):
    for line in ("apply", "-d pmic vcom store 140 -y", "-d pmic vcom set 150", "save"):
        assert islctl(f"--sim {line}").status == 0
    islctl("--sim export -o panel.c")
    first = Path("panel.c").read_text()
    islctl("sim next-panel"), islctl("sim power-cycle --reboot")
    result = islctl("--sim --trace export -o panel.c")
    assert (result.status, "0x28" in result.err, Path("panel.c").read_text()) == (0, False, first)
