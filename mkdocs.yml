site_name: ctrlplace
site_description: Plan the control plane of a software-defined network.
site_dir: build/manual
use_directory_urls: false
strict: true
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      use_pygments: true
      noclasses: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/docstrings.py]
            # `compare` lists the keys of its `**options`.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            show_overloads: false
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            heading_level: 3
nav:
  - index.md
  - Guide: [network.md, planning.md, failures.md, jobs.md, today.md, checking.md]
  - Inputs: [inputs.md, formats.md]
  - Questions: [placing.md, tradeoffs.md, metrics.md, clusters.md, availability.md, solvers.md, flows.md, clustering.md]
  - Results: [results.md, reports.md, simulation.md, emulation.md, exports.md]
  - Research: [researcher.md, own-code.md, comparing.md, studies.md, papers.md]
  - The project: [api.md, measured.md, architecture.md]
