site_name: pyhydro
site_description: Soil hydraulic properties from field and laboratory experiments
strict: true
use_directory_urls: false
exclude_docs: site/*.py

theme:
  name: material
  font: false
  icon:
    logo: material/water
  palette:
    primary: blue grey
    accent: blue
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [site/manual.css]

hooks: [docs/site/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Some docstrings are put together on import, and the names are exported lazily.
            force_inspection: true
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}  # the tests check that
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: false
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 3}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - tutorial.md
      - python.md
      - Examples: examples/README.md
  - Guides:
      - guides/choosing.md
      - guides/app.md
      - guides/field-sheets.md
      - guides/batches.md
      - guides/results.md
      - guides/export.md
      - guides/experiments.md
      - guides/cores.md
      - guides/curves.md
      - guides/hysteresis.md
      - guides/weather.md
      - guides/seasons.md
      - guides/stations.md
      - guides/hydrus.md
      - guides/disc.md
      - guides/studies.md
      - guides/meshes.md
      - guides/embedding.md
  - Explanation:
      - explanation/field-estimate.md
      - explanation/campaigns.md
      - explanation/uncertainty.md
      - explanation/search.md
      - explanation/method.md
      - explanation/hysteresis.md
      - explanation/verification.md
      - explanation/performance.md
      - explanation/architecture.md
  - Reference:
      - reference/commands.md
      - reference/tables.md
      - reference/project-files.md
      - reference/soil-models.md
      - reference/warnings.md
      - reference/limits.md
      - reference/json.md
      - reference/api.md
      - reference/glossary.md
      - reference/release-notes.md
