#!/bin/sh
# Makes report.png again: the top of a report on the simulated panel. It needs chromium, and
# islctl's virtual environment on the PATH.
set -eu
images=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export ISLCTL_STATE_DIR="$work" ISLCTL_BOARD="$images/../../examples/board.toml"

islctl --sim apply
islctl --sim -d pmic calibrate --limit 2% --store --yes --save \
  --model WX070 --serial P0042 --station "Line 1" --report "$work/report.html"
# Chromium's sandbox does not start as root, and the page has no scripts.
chromium --headless --no-sandbox --hide-scrollbars --user-data-dir="$work/chromium" \
  --window-size=920,1135 --screenshot="$work/report.png" "file://$work/report.html"
python3 - "$work/report.png" "$images/report.png" <<'PYTHON'
import sys
from PIL import Image

# A palette makes the file a third of the size.
Image.open(sys.argv[1]).quantize(method=Image.Quantize.FASTOCTREE).save(sys.argv[2], optimize=True)
PYTHON
