site_name: parkwatt
site_dir: build/site
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/source]
          options:
            show_root_heading: true
            show_source: false
            docstring_options: { warnings: false }
# The notebooks lie outside the site. The tests check every link.
validation:
  links:
    not_found: info
nav:
  - index.md
  - start.md
  - Guides:
      - Size a connection: sizing.md
      - Replay a log: replay.md
      - Read logs and prices: data.md
      - Add a building, solar and a battery: site.md
      - Bill a site: bills.md
      - Model circuits and phases: wiring.md
      - Check voltage: voltage.md
      - Write a policy or a contract: extending.md
      - Write an owner: owners.md
      - Write a price rule: price-rules.md
      - Train an agent: learning.md
      - Find out why: debugging.md
      - Plot and report: plots.md
      - Compare and sweep: studies.md
      - Study an outage: outages.md
      - Assess reliability: reliability.md
      - Choose a fine: fines.md
      - Use occupancy counts: occupancy.md
      - Buy ahead or trade: markets.md
      - Use Mesa's tools: mesa.md
  - The model:
      - Agents, time, limits and money: model.md
      - Planners: planners.md
      - Feeders: feeders.md
  - Reference:
      - Scenario settings: scenarios.md
      - The log: log.md
      - Python: api.md
      - Performance: performance.md
      - Upgrade notes: upgrading.md
      - Contributing: contributing.md
  - The papers:
      - Overview: papers.md
      - Jozi: papers/jozi.md
      - Alinejad: papers/alinejad.md
      - Sadati: papers/sadati.md
      - Askari: papers/askari.md
