site_name: seisgpu
site_description: From a seismic array's raw records to a shear-velocity model with uncertainties
theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
use_directory_urls: false  # so that the built site opens from a folder
markdown_extensions:
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
hooks:
  - scripts/site_hooks.py
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start: index.md
  - Tutorials:
      - A regional array: tutorial-regional.md
      - A nodal array: tutorial-nodal.md
      - In a notebook: tutorial-notebook.md
      - Your own study: tutorial.md
  - Studies:
      - Study files and presets: study.md
      - The report: report.md
      - Figures: figures.md
  - Input:
      - Archives and metadata: archives.md
      - Tables: tables.md
      - Download: download.md
      - Collect and export: collect.md
      - Coming from other programs: other-programs.md
  - Noise:
      - Correlation: correlate.md
      - Station checks: diagnose.md
      - Dispersion: dispersion.md
      - Modes from a whole array: spac.md
      - Z/H: zh.md
      - Tomography: tomography.md
      - Velocity change: dvv.md
  - Earthquakes:
      - Surface waves: eikonal.md
      - Receiver functions: receiver-functions.md
      - H-κ: hk.md
      - Depth images: ccp.md
  - Models:
      - Forward model: forward.md
      - Inversion: invert.md
      - Joint inversion: joint-inversion.md
      - The 3-D model: model.md
  - Reference:
      - Methods and conventions: methods.md
      - Commands and settings: commands.md
      - Python: python.md
      - Kernels on arrays: arrays.md
      - File formats: formats.md
  - Hardware:
      - Back ends and the GPU: gpu.md
      - Clusters: clusters.md
  - Evidence:
      - Validation: validation.md
      - Benchmarks: benchmarks.md
      - The tests' public data: test-data.md
  - Architecture: architecture.md
