title: Monte Carlo Methods
author: The mclib contributors
copyright: "2026"
logo: book/_static/logo.svg
bibtex_bibfiles: [book/references.bib]

html:
  favicon: book/_static/logo.svg

# Sphinx sees the whole checkout; include_patterns, below, narrows it to book/.
exclude_patterns: [".*", build, dist, "**/__pycache__"]
only_build_toc_files: true

execute:
  execute_notebooks: cache  # book/_ext/execution.py decides when the cache is stale
  run_in_temp: true
  timeout: 600
  show_tb: true
  stderr_output: warn

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false  # needs a gigabyte of fonts; see book/_ext/printing.py
  latex_documents:
    targetname: monte-carlo-methods.tex

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
  local_extensions:
    downloads: book/_ext
    entries: book/_ext
    execution: book/_ext
    links: book/_ext
    names: book/_ext
    outputs: book/_ext
    pages: book/_ext
    pictures: book/_ext
    printing: book/_ext
  config:
    include_patterns: ["book/**"]
    language: en
    book_description: >-
      A course on Monte Carlo methods in thirty lectures, with proofs checked by code,
      exercises that grade your answer, and a Python library with honest error bars.
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    default_role: literal

    prf_realtyp_to_countertyp:
      lemma: theorem
      proposition: theorem
      corollary: theorem

    nb_merge_streams: true
    nb_render_markdown_format: gfm
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # A page has no kernel and loads nothing remote, so it shows an explorer's HTML
    # in place of its widget. Print shows its picture, and a table's Markdown.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides:
      - [html, application/vnd.jupyter.widget-view+json, null]
      - [latex, text/markdown, 25]

    autodoc_default_options: {members: true}
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide

    html_static_path: [book/_static]
    html_css_files: [fonts.css, book.css, cells.css, landing.css]
    html_js_files: [page.js, darts.js]
    html_domain_indices: false
    html_theme_options:
      navbar_persistent: []  # or the theme shows two search boxes
      logo: {text: Monte Carlo Methods, alt_text: ""}
      home_page_in_toc: false  # the logo leads there
      search_bar_text: Search the book
      use_download_button: true

    latex_domain_indices: false
    latex_toplevel_sectioning: chapter
    latex_use_xindy: false
    latex_additional_files: [book/_ext/printing.sty]
    latex_elements:
      papersize: a4paper
      pointsize: 11pt
      extraclassoptions: openany
      fncychap: ""
      printindex: ""
      tableofcontents: \renewcommand{\contentsname}{Contents}\sphinxtableofcontents
      preamble: \usepackage{printing}
