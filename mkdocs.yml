site_name: parkwatt
site_dir: build/site
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false
exclude_docs: "*.py"
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/source]
          options:
            show_root_heading: true
            show_source: false
            inherited_members: true
            extensions: [docs/public_members.py]
            filters: ["!^_"]
            docstring_options: { warnings: false }
# The notebooks lie outside the site. The tests check every link.
validation:
  links:
    not_found: info
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - plan.md
      - sizing.md
      - replay.md
      - site-types.md
      - bills.md
      - site.md
      - markets.md
      - feeders.md
      - reliability.md
      - voltage.md
      - drivers.md
      - owners.md
      - extending.md
      - learning.md
      - mesa.md
      - studies.md
      - debugging.md
      - plots.md
  - Reference:
      - glossary.md
      - scenarios.md
      - data.md
      - interfaces.md
      - log.md
      - api.md
      - upgrading.md
      - contributing.md
  - Background:
      - design.md
      - model.md
      - controller.md
      - planners.md
      - performance.md
      - fines.md
      - misreporting.md
      - papers.md
      - papers/jozi.md
      - papers/alinejad.md
      - papers/sadati.md
      - papers/askari.md
