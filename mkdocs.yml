# The manual's site. Zensical builds it from this file: run `make site`.
site_name: isl-drivers
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  *.sh

theme:
  font: false  # they would come from Google
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra:
  # In place of the offline plugin's script of this name, which comes from a CDN.
  polyfills: [assets/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ['!^_']
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Learn:
      - concepts.md
      - tutorial.md
  - Do:
      - raspberry-pi.md
      - install.md
      - first-contact.md
      - calibration.md
      - production.md
      - service.md
      - export.md
      - python.md
      - recipes.md
      - troubleshooting.md
  - Look up:
      - Chips:
          - chips/isl97649a.md
          - chips/isl78419.md
          - chips/isl24201.md
          - chips/el5625.md
          - chips/isl97635a.md
      - board-file.md
      - cli.md
      - json.md
      - tables.md
      - equations.md
      - reference.md
  - Develop:
      - architecture.md
      - extending.md
      - testing.md
      - measurements.md
