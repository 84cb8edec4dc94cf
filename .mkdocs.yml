site_name: clrs
docs_dir: docs
use_directory_urls: false
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - tutorial.md
  - Guides:
      - modelling.md
      - polynomials.md
      - solver.md
      - proofs.md
      - files.md
      - long-runs.md
      - mpi.md
      - interop.md
      - methods.md
      - migration.md
  - Examples:
      - examples/delsarte.md
      - examples/cohn_elkies.md
      - examples/sphere_radii.md
      - examples/three_point.md
      - examples/constrained_minimum.md
      - examples/chained_function.md
      - examples/maximum_cut.md
      - examples/double_precision_trap.md
  - Reference:
      - api.md
      - design.md
      - performance.md
