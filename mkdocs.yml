site_name: isl-drivers
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  *.sh

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra:
  # In place of the offline plugin's script of this name, which comes from a CDN.
  polyfills: [assets/iframe-worker.js]

hooks: [tests/docs/site_hooks.py]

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
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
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
      - limits.md
      - reference.md
  - Develop:
      - architecture.md
      - extending.md
      - testing.md
      - measurements.md
      - bench-checklist.md
