# `make docs` builds the manual with this file. The scripts in docs/site add the pages that are generated.
site_name: auxauto
site_description: Bifurcation analysis of auxin transport in plant tissues
site_dir: build/docs
strict: true

nav:
  - Home: index.md
  - Getting started: [first-steps.md, platforms.md, tutorial.md, notebooks.md, terms.md]
  - Input: [own-model.md, models.md, sbml.md, totals.md, tissues.md, images.md, fields.md, curves.md]
  - Analysis: [continuation.md, certification.md, patterns.md, two-parameters.md, dynamics.md, orbits.md, theory.md,
               dispersion.md, engines.md, speed.md]
  - Studies: [studies.md, paper.md]
  - Results: [results.md, folders.md, explorer.md]
  - Reference: [commands.md, python.md]
  - Development: [architecture.md, benchmarks.md]
not_in_nav: /source/
exclude_docs: |
  /site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Web fonts would come from the network.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: teal, accent: teal }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal, accent: teal }
extra_css: [site/style.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

hooks:
  - docs/site/repository_links.py
  - docs/site/command_reference.py
  - docs/site/python_reference.py
  - docs/site/search_from_disk.py

plugins:
  # Splitting at dots and underscores lets "max folds" find --max-folds and max_folds alike.
  - search: { separator: '[\s\-_,:=\[\]()"`/]+|\.(?!\d)' }
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/python_reference.py:Docstrings]
            docstring_section_style: list
            group_by_category: false
            heading_level: 3
            inherited_members: true
            line_length: 88
            separate_signature: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
