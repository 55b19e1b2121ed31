#!/bin/sh
# Makes report.png and calibration.png again, from a report on the simulated panel. It needs
# chromium, and islctl's virtual environment on the PATH.
set -eu
images=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export ISLCTL_STATE_DIR="$work" ISLCTL_BOARD="$images/../../examples/board.toml"

islctl --sim apply
islctl --sim -d pmic calibrate --limit 2% --store --yes --save \
  --model WX070 --serial P0042 --station "Line 1" --report "$work/report.html"
# Chromium's sandbox does not start as root, and the page has no scripts.
[ "$(id -u)" = 0 ] && as_root=--no-sandbox
chromium --headless ${as_root:-} --disable-background-networking --disable-component-update \
  --hide-scrollbars --user-data-dir="$work/chromium" \
  --window-size=920,1135 --screenshot="$work/report.png" "file://$work/report.html"
python3 - "$work/report.png" "$images" <<'PYTHON'
import sys
from PIL import Image

# A palette makes the file a third of the size.
report = Image.open(sys.argv[1]).quantize(method=Image.Quantize.FASTOCTREE)
report.save(f"{sys.argv[2]}/report.png", optimize=True)

# The README shows the report's two left-hand charts, side by side.
charts = report.crop((20, 812, 900, 1122))
charts.paste(charts.crop((0, 0, 440, 310)), (440, 0))
charts.paste(report.crop((20, 410, 460, 720)), (0, 0))
charts.save(f"{sys.argv[2]}/calibration.png", optimize=True)
PYTHON
