#!/usr/bin/env bash
# Install from a wheel and from a git URL, and use each away from the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export ISLCTL_STATE_DIR=$work/state PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

"${PYTHON:-python3}" -m venv venv
venv/bin/pip wheel --no-deps "$checkout"
for source in isl_drivers-*.whl "git+file://$checkout"; do
  venv/bin/pip install "$source"
  venv/bin/islctl --sim apply
  venv/bin/islctl --sim export
  venv/bin/islctl install --root image -b "$checkout/examples/board.toml" >/dev/null
  test -s image/etc/systemd/system/islctl.service
  test ! -e venv/lib/python3*/site-packages/cli
  venv/bin/pip uninstall --yes isl-drivers
  rm -r image
done
