site_name: srcov
site_description: Symmetric Rank Covariances for Python
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}  # Arguments that many functions share are described together.
            docstring_section_style: list
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
nav:
  - Start: index.md
  - Tutorials:
      - tutorial-data.md
      - tutorial.md
  - Testing data:
      - testing.md
      - covariates.md
      - explaining.md
      - designs.md
      - wide-tables.md
      - many-columns.md
      - large-samples.md
      - data.md
      - command-line.md
      - peers.md
  - Inventing measures:
      - language.md
      - catalogue.md
      - proofs.md
      - consistency.md
      - power.md
      - bounds.md
      - certificates.md
      - conjectures.md
      - paper.md
  - Figures and limits:
      - performance.md
      - calibration.md
      - engines.md
      - machines.md
      - limits.md
  - Interface:
      - api.md
      - reference.md
      - architecture.md
