site_name: chromaudit
site_description: Audit datasets of perceived colour differences
strict: true
use_directory_urls: false  # So that the built site also opens from a folder.
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_hooks.py  # The home page is the README, and its table of pages is the navigation.
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
theme:
  name: material
  font: false
  features: [content.code.copy]
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: ["docs/generated.py:Keywords"]
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false }  # Settings take theirs from fields.
            docstring_section_style: list
            inherited_members: true
            members_order: __all__
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            filters: ["!^_", "!^model_", "!^main_chart_svg"]
