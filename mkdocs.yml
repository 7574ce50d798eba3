site_name: survbridge
site_description: Survival and reliability analysis in Python that gives R's numbers and proves it
use_directory_urls: false # so that site/index.html opens from the disk
hooks: [docs_tools/hooks.py]
watch: [docs_tools]

theme:
  name: material
  font: false # the site loads nothing from the network
  features: [navigation.tabs, navigation.sections, navigation.footer, search.highlight]
  palette:
    primary: blue grey
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as on GitHub

plugins:
  - search:
      separator: '[\s\-.,()]+' # so that coxph finds sb.coxph(...)
  - mkdocstrings:
      custom_templates: docs_tools/templates
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs_tools/docstrings.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            line_length: 80
            members: false # docs_tools/api.py lists them
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_source: false

nav:
  - Start:
      - Home: index.md
      - from-r.md
      - formulas.md
      - files.md
      - paper.md
  - Tutorials:
      - tutorials/clinical-paper.md
      - tutorials/weibull-field-data.md
      - tutorials/migrating-a-script.md
      - tutorials/validating-for-a-reviewer.md
  - Methods:
      - Curves:
          - survfit.md
          - curve-plots.md
          - comparing.md
          - curve-residuals.md
          - interval.md
      - Regression:
          - coxph.md
          - survreg.md
          - predictions.md
          - choosing.md
          - time-dependent.md
          - penalised.md
          - tables.md
      - Several kinds of event:
          - competing-risks.md
          - multistate.md
      - Distributions:
          - fitdist.md
          - fitdist-tools.md
          - simulation.md
      - Life data:
          - reliability/life-data.md
          - The life command: reliability/life-command.md
          - reliability/choosing-a-distribution.md
          - Late entry: reliability/truncation.md
          - Accelerated tests: reliability/accelerated-tests.md
      - Reliability methods:
          - Exponential inspection counts: reliability/grouped-exponential.md
          - Uniform inspection counts: reliability/grouped-uniform.md
          - Progressive censoring: reliability/progressive-exponential.md
          - Coherent systems: reliability/coherent-systems.md
          - Mean residual life: reliability/pmrl.md
          - Censored pairs: reliability/kendall-tau.md
  - Migrating:
      - migrate.md
      - migrate-reading.md
      - migrate-output.md
      - migrate-base.md
      - migrate-tidyverse.md
      - migrate-plots.md
      - keep-r.md
  - Validating:
      - validation.md
      - report.md
      - r-setup.md
      - coverage.md
  - Reference:
      - api/index.md
      - Functions and their R names: functions.md
      - command-line.md
      - API by subject:
          - Data and files: api/data.md
          - Curves and their tests: api/curves.md
          - Cox models: api/cox.md
          - Parametric models: api/survreg.md
          - Tools for any model: api/models.md
          - Time-dependent data: api/time-dependent.md
          - Competing risks and states: api/competing-risks.md
          - Fitted distributions: api/fitdist.md
          - Interval censoring: api/interval.md
          - Reliability: api/reliability.md
          - Simulation: api/simulation.md
          - Tables: api/tables.md
          - scikit-learn: api/sklearn.md
          - Validation: api/validation.md
          - Errors and warnings: api/errors.md
          - Helpers of translated scripts: api/rcompat.md
  - Project:
      - Overview: repository/README.md
      - performance.md
      - architecture.md
      - repository/CONTRIBUTING.md
      - repository/CHANGELOG.md
