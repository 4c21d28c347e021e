site_name: parkwatt
site_dir: build/site
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false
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
            # Members that serve the engine alone, and are no part of the public face.
            filters:
              - "!^_"
              - "!^(apply|read|bounds|clipped_share|draw|one_price|unused|unused_options|on_the_run)$"
              - "!^(stream_of|until_asked|postponed|make_trip|wind_up|settle|driver|absent)$"
              - "!^(check.*|curve|has_premises|nets|free_charger|group_of|phases_of)$"
              - "!^(min_power|limits|own_limits|ratings)_kw$"
              - "!^(after|changes_since|reserve_kwh|refill_per_kwh|with_levies|with_prices)$"
              - "!^(demand_charges|charging_hours|powered_hours|midnight_h|next_boundary_h)$"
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
      - reliability.md
      - voltage.md
      - extending.md
      - owners.md
      - drivers.md
      - learning.md
      - mesa.md
      - studies.md
      - debugging.md
      - plots.md
      - fines.md
      - misreporting.md
  - The model:
      - model.md
      - controller.md
      - planners.md
      - feeders.md
  - Reference:
      - scenarios.md
      - data.md
      - interfaces.md
      - log.md
      - api.md
      - performance.md
      - upgrading.md
      - contributing.md
  - The papers:
      - papers.md
      - papers/jozi.md
      - papers/alinejad.md
      - papers/sadati.md
      - papers/askari.md
