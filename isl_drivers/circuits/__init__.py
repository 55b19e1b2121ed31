"""The datasheets' equations as pure functions, in SI units. Each cites its source."""
